# %% [markdown]
# # The model
#
# Lee-Carter {cite:p}`lee1992` describes yearly death rates by one trend, which each age follows to its own degree.
# {cite:t}`robben2025` use that idea four times: for the trend, the season, temperature and influenza. This chapter
# writes the model out, shows how a driver's delayed and curved effect fits into it, and says what is maximised.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.

# %% tags=["remove-input"]
from wlc_book import Chapter, say

chapter = Chapter(data, sex, years, seed, profile).open()
chapter

# %% [markdown]
# ## What is assumed about the deaths?
# At age $x$, in week $w$ of year $t$ and in region $r$, the count $D$ is negative binomial. That is a Poisson count
# whose rate itself varies a little. Its mean $m$ is the exposure $E$ times the death rate $\mu$, and a smaller
# *dispersion* parameter $\phi$ means more spread:
#
# $$
# \begin{aligned}
# m &= E\,\mu, \\
# \operatorname{Var} D &= m + m^2/\phi_{x,r}, \\
# \log\phi_{x,r} &= \phi_x + \phi_r .
# \end{aligned}
# $$ (eq-counts)
#
# The log rate is a level plus four terms. Each term is a curve that belongs to the region, times a *loading* that
# belongs to the age and says how strongly that age follows the curve:
#
# $$
# \begin{aligned}
# \log\mu = \alpha_{x,r} &+ \beta_x\,\kappa_{t,r} + \gamma_x\,\lambda_{w,r} \\
# &+ \delta_x\,f^{(1)}_{t,w,r} + \epsilon_x\,f^{(2)}_{t,w,r} .
# \end{aligned}
# $$ (eq-rates)
#
# The trend $\kappa$ and the season $\lambda$ make the *baseline*. The curves $f^{(1)}$ and $f^{(2)}$ answer to the
# drivers, temperature and influenza-like illness (ILI). A loading could be doubled and its curve halved to no effect.
# For **identifiability**, estimates are reported with every loading equal to 1 at the youngest age, $\kappa = 0$ in the
# first year and $\lambda = 0$ in week 1.
#
# ## How does a driver enter?
# Both cold and heat can kill, and neither need do so at once. A distributed lag non-linear model, or DLNM
# {cite:p}`gasparrini2010`, allows for both facts. It takes a few curves $b_j$ in the driver's value $\xi$ and a few
# curves $c_k$ in the lag $l$, and gives each of their products a weight $\eta$. Counting weeks by $s$,
#
# $$
# \begin{aligned}
# f_{s,r} &= \sum_{j,k} \eta_{jk,r}\, Z_{s,jk,r}, \\
# Z_{s,jk,r} &= \sum_{l=0}^{L} b_j(\xi_{s-l,r})\, c_k(l) .
# \end{aligned}
# $$ (eq-dlnm)
#
# The columns $Z$ are called the *cross-basis*. They are fixed by the data, so only the weights have to be estimated.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
wlc.plot.cross_basis(panel) if panel.drivers else None

# %% [markdown]
# The first two panels are the building blocks. The third shows what one extreme week does among ordinary ones: it moves
# every column for as many weeks as there are lags, each in its own way. A weighted sum of these can be almost any
# smooth response.
#
# | Driver | Value $\xi$ | Curves in the value | Lags |
# |---|---|---|---|
# | Temperature | The weekly mean | Cubic B-spline, with knots at the pooled 10th and 90th percentiles | 0–3 weeks |
# | ILI | The rate less the 90th percentile for its region and week of the year | A straight line | 0–7 weeks |
# | Your own | The weekly mean | Natural spline, with a knot at the median | 0–3 weeks |
#
# The lag curves are natural splines with knots at 0.5 and 1.5 weeks. `wlc.Dlnm` changes any of this.
#
# ## What is maximised?
# The log-likelihood adds up the log-probability of each cell's count $d$:
#
# $$
# \begin{aligned}
# \ell = \sum_{\text{cells}} \Big[ &\log\frac{\Gamma(d+\phi)}{\Gamma(\phi)\,d!} + d\log\frac{m}{m+\phi} \\
# &+ \phi\log\frac{\phi}{m+\phi} \Big] .
# \end{aligned}
# $$ (eq-loglik)
#
# A region sees few very hot weeks, so its own curve is noisy there. The fit therefore maximises $\ell$ less a penalty
# on the differences between neighbours. For each driver, with loading $a$ and smoothing parameter $\psi$, the penalty
# is
#
# $$
# \frac{\psi}{2}\; \overline{a^2} \sum_{r \sim r'} \lVert \eta_r - \eta_{r'} \rVert^2 ,
# $$ (eq-penalty)
#
# where $r \sim r'$ runs over the shared borders. At $\psi = 0$ each region stands alone, and as $\psi$ grows, connected
# regions come to share one curve. The mean square $\overline{a^2}$ is our addition: [without
# it](../book/differences.md), the fit can escape the penalty.
#
# ## How many parameters is that?
# One call fits the model. The table counts what it estimated.

# %%
fit = wlc.fit(panel)
# Caption: The number of parameters in each term.
wlc.parameter_counts(fit)

# %% tags=["remove-input"]
say(
    f"With the dispersion, that makes {fit.n_parameters:,} parameters for {fit.problem.n_cells:,} cells,",
    f"or one for every {fit.problem.n_cells / fit.n_parameters:,.0f}.",
    "A new age adds only a level and a few loadings, because it shares the region's curves.",
)

# %% [markdown]
# ## The answer
# The model is a sum of like terms, each an age loading times a regional curve. The trend and the season are curves by
# year and by week, and a driver's curve is a weighted cross-basis. It is fitted by penalised maximum likelihood, as
# [the next chapter](by-hand.ipynb) does by hand.
#
# ## Exercises
# 1. Fit the baseline alone, with `drivers=[]`. How much log-likelihood do the drivers add, and for how many parameters?

# %% tags=["hide-cell"]
wlc.compare_fits({"baseline": wlc.fit(panel, drivers=[]), "with drivers": fit})

# %% [markdown]
# 2. Let every driver act for two weeks longer. Does the number of parameters change? Why?

# %% tags=["hide-cell"]
usual = [wlc.Dlnm.default(name) for name in panel.drivers]
longer = [wlc.Dlnm.default(spec.name, max_lag=spec.max_lag + 2) for spec in usual]
# It does not: the same four curves in the lag are stretched over more weeks.
wlc.parameter_counts(wlc.fit(panel, drivers=longer))

# %% [markdown]
# [Where the model stands](../book/related.md) sets it beside its relatives.
