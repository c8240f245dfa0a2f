"""The paper's claims, in our words, and the one rule that judges them."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

SUPPORTED, CONTRADICTED, OPEN = "supported", "contradicted", "too little data"
# Two countries say next to nothing of the variance between countries, so they are not pooled.
_FEWEST_COUNTRIES = 3
_POOLED = ["estimate", "lower", "upper", "new_lower", "new_upper"]


class Scale(NamedTuple):
    """An effect is estimated and pooled where its errors are symmetric, and `shown` in the claim's own unit."""

    shown: Callable[[np.ndarray], np.ndarray]
    places: int


# The first two are of 100 times a log ratio.
RATIO = Scale(lambda effect: np.exp(effect / 100), 3)
CHANGE = Scale(lambda effect: 100 * np.expm1(effect / 100), 1)
SHARE = Scale(lambda effect: np.clip(effect, 0, 100), 1)
# An unbiased estimate of a variance can be negative. It is pooled as it is, as clipping would bias the mean.
STANDARD_DEVIATION = Scale(lambda effect: np.sqrt(np.maximum(effect, 0)), 2)


class Claim(NamedTuple):
    """It holds if its `quantity` lies in its `range`."""

    words: str
    section: str
    quantity: str
    range: tuple[float, float] = (1, inf)
    scale: Scale = RATIO


def _beats(model: int, words: str) -> Claim:
    return Claim(words, "5.4", f"CRPS against Model {model}, %", (-inf, 0), CHANGE)


def _differs_by_region(effect: str) -> Claim:
    # Regions never agree exactly, so "above zero" could not fail. The paper says "substantial"; 1% is our reading.
    return Claim(f"{effect} risk differs by region", "5.3", "SD between regions, %", (1, inf), STANDARD_DEVIATION)


# The paper calls coverages from 91% well calibrated (its Table 5, Model 6). As much is allowed on the other side.
_CALIBRATED = (91, 99)
CLAIMS = {
    "overdispersion": Claim("Deaths vary more than Poisson counts", "5.2", "χ² over its degrees of freedom"),
    "heat": Claim("Heat raises mortality", "5.3", "Risk over all lags"),
    "heat at once": Claim("Heat acts at once", "5.3", "Risk in the hot week"),
    "heat harvesting": Claim("Fewer deaths follow heat", "5.3", "Risk in later weeks", (-inf, 1)),
    "heat by age": Claim("Heat risk rises with age", "5.3", "Oldest over youngest"),
    "heat by region": _differs_by_region("Heat"),
    "cold": Claim("Cold raises mortality", "5.3", "Risk over all lags"),
    "cold lasts": Claim("Cold's effect lasts", "5.3", "Risk in later weeks"),
    "influenza": Claim("Influenza raises mortality", "5.3", "Risk over all lags"),
    "influenza harvesting": Claim("No dip follows influenza", "5.3", "Risk in later weeks"),
    "influenza by age": Claim("Influenza risk rises with age", "5.3", "Oldest over youngest"),
    "influenza by region": _differs_by_region("Influenza"),
    "season": _beats(1, "A weekly model beats a yearly one"),
    "regions": _beats(2, "A regional model beats a national one"),
    "observed drivers": _beats(3, "Known drivers improve forecasts"),
    "simulated drivers": _beats(3, "Simulated drivers improve forecasts"),
    "over temperature": _beats(4, "Both drivers beat temperature alone"),
    "over influenza": _beats(5, "Both drivers beat influenza alone"),
    "calibration": Claim("Cells' intervals are calibrated", "5.4", "Cells covered, %", _CALIBRATED, SHARE),
    "smoothing accuracy": Claim("Smoothing costs no accuracy", "C", "RMSE against ψ = 0, %", (-inf, 1), CHANGE),
    "lasting excess": Claim("Excess lasts at ages 70–74", "5.5", "Excess in 2023–2024, %", (0, inf), CHANGE),
    # The paper forecasts no totals. This test is ours, and is shown apart.
    "totals": Claim("Weekly totals' intervals are calibrated", "", "Totals covered, %", _CALIBRATED, SHARE),
}


def judge(claim: Claim, lower: float, upper: float) -> str:
    """Judge a claim by a 95% interval of its quantity."""
    low, high = claim.range
    if low < lower and upper < high:
        return SUPPORTED
    return CONTRADICTED if upper < low or high < lower else OPEN


def pool(effects: np.ndarray, standard_errors: np.ndarray) -> pd.Series:
    """Give the countries' random-effects mean, its 95% interval, and the 95% prediction interval of another country.

    The variance between countries is Paule and Mandel's. Both intervals are Student's, as it rests on few countries:
    the mean's has k - 1 degrees of freedom, and the prediction's k - 2.
    """
    # Every chapter imports this module, and only the verdict should wait for statsmodels.
    from statsmodels.stats.meta_analysis import combine_effects

    k = len(effects)
    if k < _FEWEST_COUNTRIES:
        return pd.Series(np.nan, _POOLED)
    # Its I², which is not used, divides by zero if the countries agree exactly.
    with np.errstate(divide="ignore"):
        pooled = combine_effects(effects, standard_errors**2, method_re="iterated")
    mean, error = pooled.mean_effect_re, pooled.sd_eff_w_re
    margin = error * special.stdtrit(k - 1, 0.975)
    reach = np.sqrt(pooled.tau2 + error**2) * special.stdtrit(k - 2, 0.975)
    return pd.Series(mean + np.array([0, -margin, margin, -reach, reach]), _POOLED)


def pooled_verdicts(rows: pd.DataFrame) -> pd.DataFrame:
    """Pool and judge each claim that these countries can test, in the claim's own unit."""
    verdicts = {}
    for key, claim in CLAIMS.items():
        own = rows[rows["claim"] == key]
        if len(own):
            shown = pool(own["effect"].to_numpy(), own["standard_error"].to_numpy()).map(claim.scale.shown)
            verdicts[key] = {**shown, "countries": len(own), "verdict": judge(claim, shown["lower"], shown["upper"])}
    return pd.DataFrame.from_dict(verdicts, orient="index")
