"""The online appendix: the chapters' figures for every region."""

from collections.abc import Sequence

from wlc.base.workers import progress
from wlc.inference.draws import fitted_bounds
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.report import page
from wlc.report.figures import fitted, risks


def every_region(fit: Fit, draws: Draws, ages: Sequence[str], seed: int) -> page.Shown:
    panes = {}
    for code, name in progress(fit.panel.regions.names.items(), "Regions"):
        pane = fitted.fitted_rates(fit, [code], ages[-2:], name="")
        pane += fitted.fitted_bounds(fit, fitted_bounds(fit, draws, [code], ages[-2:], seed), name="")
        if fit.drivers:
            pane += risks.overall_risk(fit, draws, [code], ages, name="")
            pane += risks.lag_risk(fit, draws, [code], ages, name="")
            pane += risks.risk_surface(fit, [code], ages[-1], name="")
        panes[name if name not in panes else f"{name} ({code})"] = pane
    return page.tabs(panes)
