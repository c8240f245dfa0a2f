"""The paper's claims, in our words, each with the quantity that tests it and the range that it needs."""

from math import inf
from typing import NamedTuple


class Claim(NamedTuple):
    words: str
    section: str
    quantity: str
    range: tuple[float, float]


_BETWEEN_REGIONS = "The variance between regions of that log risk, less its noise, times 10,000"
CLAIMS = {
    "overdispersion": Claim(
        "Deaths vary more than Poisson counts",
        "5.2, F",
        "The Poisson fit's Pearson χ² over its degrees of freedom",
        (1, inf),
    ),
    "heat": Claim(
        "Heat raises mortality", "5.3", "The risk at the 99th percentile against the 75th, over all lags", (1, inf)
    ),
    "cold": Claim(
        "Cold raises mortality", "5.3", "The risk at the 1st percentile against the 75th, over all lags", (1, inf)
    ),
    "heat at once": Claim("Heat acts at once", "5.3", "The heat risk in the hot week itself", (1, inf)),
    "heat harvesting": Claim("Fewer deaths follow heat", "5.3", "The heat risk over the next three weeks", (0, 1)),
    "heat by age": Claim(
        "Heat risk rises with age", "5.2, 5.3", "The oldest group's heat risk over the youngest's", (1, inf)
    ),
    "heat by region": Claim("Heat risk differs by region", "5.3, 6", _BETWEEN_REGIONS, (0, inf)),
    "influenza": Claim(
        "Influenza raises mortality", "5.3", "The risk at the 99th percentile of ILI above the usual", (1, inf)
    ),
    "influenza harvesting": Claim("No dip follows influenza", "5.3", "The influenza risk in weeks 4 to 7", (0.99, inf)),
    "influenza by age": Claim(
        "Influenza risk rises with age", "5.2, 5.3", "The oldest group's influenza risk over the youngest's", (1, inf)
    ),
    "influenza by region": Claim("Influenza risk differs by region", "5.3, 6", _BETWEEN_REGIONS, (0, inf)),
    "smoothing BIC": Claim(
        "Smoothing lowers the BIC", "C", "The change in BIC from no penalty, which has no interval", (-inf, 0)
    ),
    "smoothing accuracy": Claim(
        "Smoothing costs no accuracy", "C", "The change in the held-out years' RMSE, in per cent", (-inf, 1)
    ),
    "observed drivers": Claim(
        "Known drivers improve forecasts", "5.4", "The change in the cells' CRPS from Model 3, in per cent", (-inf, 0)
    ),
    "simulated drivers": Claim(
        "Simulated drivers do too", "5.4", "The change in the cells' CRPS from Model 3, in per cent", (-inf, 0)
    ),
    "calibration": Claim(
        "Cells' intervals are calibrated", "5.4", "The per cent of cells inside the 95% prediction interval", (92, 98)
    ),
    "lasting excess": Claim(
        "Excess lasts at ages 70–74",
        "5.5",
        "The excess of 2023–2024 over the forecast from 2019, in per cent",
        (0, inf),
    ),
    # The paper forecasts no totals. This test is ours, and is shown apart.
    "totals": Claim(
        "Weekly totals' intervals are calibrated",
        "",
        "The per cent of weekly totals inside the 95% prediction interval",
        (92, 98),
    ),
}
