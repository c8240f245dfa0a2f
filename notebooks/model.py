# %% [markdown]
# # The model
#
# Lee-Carter {cite:p}`lee1992` describes yearly death rates by one trend, which each age follows to its own degree.
# {cite:t}`robben2025` use that idea four times: for the trend, the season, temperature and influenza.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.

# %% tags=["hide-input"]
import wlc
from wlc.report import Chapter, figures, tables

chapter = Chapter(data, sex, years, seed, profile)
panel = chapter.panel
chapter

# %% [markdown]
# ## What is assumed about the deaths?
# At age $x$, in week $w$ of year $t$ and in region $r$, the count $D$ is negative binomial. Its mean $m$ is the
# exposure times the death rate $\mu$, and a smaller $\phi$ means more spread:
#
# $$
# m = E\,\mu, \qquad \operatorname{Var} D = m + \frac{m^2}{\phi_{x,r}}, \qquad \log\phi_{x,r} = \phi_x + \phi_r .
# $$ (eq-counts)
#
# The log rate is a level plus four terms. Each term is a curve that belongs to the region, times a loading that
# belongs to the age:
#
# $$
# \log\mu_{x,t,w,r} = \alpha_{x,r} + \beta_x\,\kappa_{t,r} + \gamma_x\,\lambda_{w,r}
#   + \delta_x\,f^{(1)}_{t,w,r} + \epsilon_x\,f^{(2)}_{t,w,r} .
# $$ (eq-rates)
#
# The trend $\kappa$ and the season $\lambda$ make the *baseline*. The curves $f^{(1)}$ and $f^{(2)}$ answer to
# temperature and ILI, the *drivers*. A loading could be doubled and its curve halved to no effect, so estimates are
# reported with every loading equal to 1 at the youngest age, $\kappa = 0$ in the first year and $\lambda = 0$ in week
# 1.
#
# ## How does a driver enter?
# Both cold and heat can kill, and neither need do so at once. A distributed lag non-linear model
# {cite:p}`gasparrini2010` allows for both facts. It takes a few curves $b_j$ in the driver's value $\xi$ and a few
# curves $c_k$ in the lag $\ell$, and gives each of their products a weight $\eta$. Counting weeks by $s$,
#
# $$
# f_{s,r} = \sum_{j,k} \eta_{jk,r}\, Z_{s,jk,r}, \qquad Z_{s,jk,r} = \sum_{\ell=0}^{L} b_j(\xi_{s-\ell,r})\, c_k(\ell) .
# $$ (eq-dlnm)
#
# The columns $Z$ are called the *cross-basis*.

# %%
figures.cross_basis_parts(panel)

# %% [markdown]
# | Driver | Value $\xi$ | Curves in the value | Lags |
# |---|---|---|---|
# | Temperature | The weekly mean | Cubic B-spline, with knots at the pooled 10th and 90th percentiles | 0–3 weeks |
# | ILI | The rate less the 90th percentile for its region and week of the year | A straight line | 0–7 weeks |
# | Your own | The weekly mean | Natural spline, with a knot at the median | 0–3 weeks |
#
# The lag curves are natural splines with knots at 0.5 and 1.5 weeks. `wlc.Dlnm` changes any of this.
#
# ## How many parameters is that?

# %%
tables.parameter_counts(wlc.fit(panel))

# %% [markdown]
# ## What keeps the regions' curves sensible?
# A region sees few very hot weeks, so its own curve is noisy there. The fit maximises the log-likelihood less a
# penalty on the differences between neighbours. For each driver, with loading $a$ and smoothing parameter $\psi$, it is
#
# $$
# \frac{\psi}{2}\; \overline{a^2} \sum_{r \sim r'} \lVert \eta_r - \eta_{r'} \rVert^2 ,
# $$ (eq-penalty)
#
# where $r \sim r'$ runs over the shared borders. At $\psi = 0$ each region stands alone, and as $\psi$ grows, connected
# regions come to share one curve. The mean square $\overline{a^2}$ is our addition: [without
# it](../book/differences.md), the fit can escape the penalty.
