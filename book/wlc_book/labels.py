"""Names and units for pages."""

from wlc.base.published import published
from wlc.evaluation.models import ModelName
from wlc.panel.panel import Panel

# The paper gives ILI per 100 inhabitants.
PUBLISHED_UNITS = {"temperature": 1, "ili": 1000}
_SCORES = {"rmse": "RMSE", "mae": "MAE", "crps": "CRPS", "coverage_strict": "strict coverage"}


def model_name(model: ModelName) -> str:
    return (
        f"Model {model}"
        if str(model).isdigit()
        else {"serfling": "Serfling", "li-lee": "Li-Lee", "farrington": "Farrington"}.get(str(model), str(model))
    )


def score_name(score: str) -> str:
    return _SCORES.get(score, score.replace("_", " "))


def has_paper_cells(panel: Panel) -> bool:
    """Whether the panel has the paper's regions and ages, so that published numbers can stand beside ours."""
    table = published("table2_heat_rr")
    same = set(panel.regions.codes) == set(table["region"]) and set(panel.ages) == set(table["age"])
    return same and panel.sex == "female"
