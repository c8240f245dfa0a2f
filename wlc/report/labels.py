"""Names and units for pages, and the few regions and ages that a figure shows."""

from collections.abc import Sequence

from wlc.base.errors import check_choice
from wlc.base.published import published
from wlc.evaluation.models import ModelName
from wlc.panel.panel import Panel

_PAPER_REGIONS = ("32", "53", "84")
_PAPER_AGES = ("50-54", "70-74", "90-94")
_AXES = {"temperature": "Weekly mean temperature (°C)", "ili": "ILI above the usual (per 100,000)"}
_SCORES = {"rmse": "RMSE", "mae": "MAE", "crps": "CRPS", "coverage_strict": "strict coverage"}


def driver_name(driver: str) -> str:
    return "ILI" if driver == "ili" else driver


def driver_axis(driver: str) -> str:
    return _AXES.get(driver, driver)


def model_name(model: ModelName) -> str:
    return f"Model {model}" if str(model).isdigit() else "Serfling" if model == "serfling" else str(model)


def score_name(score: str) -> str:
    return _SCORES.get(score, score.replace("_", " "))


def has_paper_cells(panel: Panel) -> bool:
    """Whether the panel has the paper's regions and ages, so that published numbers can stand beside ours."""
    table = published("table2_heat_rr")
    same = set(panel.regions.codes) == set(table["region"]) and set(panel.ages) == set(table["age"])
    return same and panel.sex == "female"


def shown_regions(panel: Panel, wanted: Sequence[str] | None = None) -> list[str]:
    """Those asked for, or the paper's three, or else the three with the most deaths."""
    if wanted:
        codes = [str(code) for code in (wanted if isinstance(wanted, list | tuple) else [wanted])]
        for code in codes:
            check_choice("region", code, panel.regions.codes)
        return codes
    if set(_PAPER_REGIONS) <= set(panel.regions.codes):
        return list(_PAPER_REGIONS)
    return sorted(panel.deaths.sum(["time", "age"]).to_series().nlargest(3).index)


def shown_ages(panel: Panel) -> list[str]:
    """The paper's three, or else the youngest, a middle one and the oldest."""
    ages = panel.ages
    return list(
        _PAPER_AGES if set(_PAPER_AGES) <= set(ages) else dict.fromkeys([ages[0], ages[len(ages) // 2], ages[-1]])
    )
