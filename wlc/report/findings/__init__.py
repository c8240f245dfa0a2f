"""What a figure or a table shows, in computed sentences that stay true on other data."""

from wlc.report.findings.extras import (
    beside_published,
    every_region,
    hottest_week,
    published_estimates,
    published_risks,
    skill_by_horizon,
)
from wlc.report.findings.fits import bounds, deaths, driver, episode, parameters, placebo, psi, season
from wlc.report.findings.forecasts import coverage, drivers_gain, excess, plus_gain, yearly
from wlc.report.findings.risks import attributable, by_age, drift, heat, lags, lowest, shares
from wlc.report.findings.uses import alerts, borne, bulletin, life, portfolio
