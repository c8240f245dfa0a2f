"""What a figure or a table shows, in computed sentences that stay true on other data."""

from wlc.report.findings.extras import (
    every_region,
    hottest_week,
    published_estimates,
    published_risks,
    skill_by_horizon,
)
from wlc.report.findings.fits import bounds, deaths, driver, episode, psi, season
from wlc.report.findings.forecasts import coverage, excess
from wlc.report.findings.risks import attributable, by_age, heat
