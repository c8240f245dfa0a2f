"""The supplement's checks of the forecasting choices: the penalty (Table C) and the regressors (Table E)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wlc.base.cache import cacheable
from wlc.base.notes import warns_once
from wlc.forecast.predict import predict
from wlc.forecast.series.processes import DRIVER_ORDERS, TREND_ORDERS, driver_series, transform, trend_series
from wlc.forecast.series.sarima import fit_sarima
from wlc.model.fitting import estimate
from wlc.model.result import Fit
from wlc.model.terms import TREND
from wlc.panel.panel import Panel


@cacheable
@warns_once
def penalty_comparison(penalised: Fit, panel: Panel) -> pd.DataFrame:
    """Compare a fit's errors with those of the same model without its spatial penalty, as in the paper's Table C.

    Parameters
    ----------
    penalised : Fit
        The fit with the penalty.
    panel : Panel
        A longer panel, with the test years.

    Returns
    -------
    pandas.DataFrame
        The RMSE and MAE by region, in the fitted years and in the later ones.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2010, 2019))
    >>> errors = wlc.penalty_comparison(wlc.fit(panel.until(2017), ["temperature"]), panel)
    """
    unpenalised = estimate(penalised.panel, replace(penalised.model, psi=dict.fromkeys(penalised.psi, 0.0)))
    columns = {}
    for name, fitted in (("unpenalised", unpenalised), ("penalised", penalised)):
        in_sample = fitted.expected().where(fitted.training.deaths.notnull())
        for sample, expected in (("in", in_sample), ("out", predict(fitted, panel).point())):
            errors = panel.deaths - expected
            columns[sample, f"rmse_{name}"] = np.sqrt((errors**2).mean(["time", "age"]).to_series())
            columns[sample, f"mae_{name}"] = abs(errors).mean(["time", "age"]).to_series()
    return pd.DataFrame(columns).rename_axis(columns=["sample", None])


@cacheable
def regressor_comparison(fitted: Fit) -> pd.DataFrame:
    """Test whether regressors help the time-series models, as in the paper's Table E.

    Parameters
    ----------
    fitted : Fit
        The fitted model.

    Returns
    -------
    pandas.DataFrame
        The BIC by region: of ILI's SARIMA with and without temperature, and of κ's ARIMA with and without the drivers.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2005, 2019)).select(regions=["11"])
    >>> bic = wlc.regressor_comparison(wlc.fit(panel))
    """
    panel = fitted.panel
    columns = {}
    weekly = {name: driver_series(series, panel.time[0]) for name, series in panel.drivers.items()}
    if "ili" in weekly:
        ili = transform("ili", weekly["ili"].values)
        columns["ili_sarima"] = [fit_sarima(row, *DRIVER_ORDERS).bic for row in ili]
        if "temperature" in weekly:
            temperature = weekly["temperature"].reindex(time=weekly["ili"]["time"], method="nearest").values
            columns["ili_sarimax"] = [fit_sarima(row, *DRIVER_ORDERS, x).bic for row, x in zip(ili, temperature)]
    kappa = trend_series(fitted)
    # BIC depends on the scale of κ, so take the paper's.
    on_paper_scale = kappa.values * fitted.parameters.loadings[TREND][0]
    columns["kappa_arima"] = [fit_sarima(row, *TREND_ORDERS).bic for row in on_paper_scale]
    if weekly:
        yearly = np.stack([each.groupby("year").mean().sel(year=kappa["year"]) for each in weekly.values()], axis=-1)
        columns["kappa_arimax"] = [fit_sarima(row, *TREND_ORDERS, x).bic for row, x in zip(on_paper_scale, yearly)]
    return pd.DataFrame(columns, pd.Index(panel.regions.codes, name="region"))
