"""What a figure or a table shows, in computed sentences that stay true on other data."""

from wlc_book.findings.extras import (
    beside_published,
    every_region,
    hottest_week,
    published_estimates,
    published_risks,
    skill_by_horizon,
)
from wlc_book.findings.fits import bounds, deaths, driver, episode, parameters, placebo, psi, season
from wlc_book.findings.forecasts import coverage, drivers_gain, excess, plus_gain, yearly
from wlc_book.findings.risks import attributable, by_age, drift, heat, lags, lowest, shares
from wlc_book.findings.uses import alerts, borne, bulletin, life, portfolio
