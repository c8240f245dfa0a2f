"""Names and units for pages."""

from wlc.base.published import published
from wlc.evaluation.models import ModelName
from wlc.panel.panel import Panel

# The paper gives ILI per 100 inhabitants.
PUBLISHED_UNITS = {"temperature": 1, "ili": 1000}
_SCORES = {"rmse": "RMSE", "mae": "MAE", "crps": "CRPS", "coverage_strict": "strict coverage"}

_MODELS = {"serfling": "Serfling", "li-lee": "Li-Lee", "theta": "Theta"}
_SETS = {
    "france-totals": "France by region",
    "france-national": "France by age",
    "france-reconstructed": "France, reconstructed",
    "poland men": "Poland, men",
    "poland-ili": "Poland with influenza",
    "netherlands-ili": "Netherlands with influenza",
    "japan-ili": "Japan with influenza",
    "london-daily-1993-2006": "London",
    "us-cities": "US cities",
    "usa": "United States",
    "simulated": "Simulation",
    "simulated, one age": "Simulation, one age",
    "pooled": "All countries",
}
_PLACES = ("spain", "poland", "germany", "netherlands", "japan", "london", "new-zealand", "puerto-rico")
_SETS |= {name: name.replace("-", " ").title() for name in _PLACES}


def set_name(name: str) -> str:
    """Name a data set for readers. A user's own keeps the name of its folder."""
    return _SETS.get(name, name)


def model_name(model: ModelName) -> str:
    return f"Model {model}" if str(model).isdigit() else _MODELS.get(str(model), str(model))


def score_name(score: str) -> str:
    return _SCORES.get(score, score.replace("_", " "))


def has_paper_cells(panel: Panel) -> bool:
    """Tell whether the panel has the paper's deaths, so that published numbers can stand beside ours.

    The simulation has the paper's regions and ages too, but it was matched to those numbers.
    """
    table = published("table2_heat_rr")
    same = set(panel.regions.codes) == set(table["region"]) and set(panel.ages) == set(table["age"])
    return same and panel.sex == "female" and panel.origin.kind != "simulated"
