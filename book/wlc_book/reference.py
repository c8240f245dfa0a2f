"""The book's reference: what autosummary is to list, the gallery, and the notebooks' parameters."""

import base64
import re
from collections import defaultdict
from pathlib import Path

from nbformat import NotebookNode

from wlc import plot, sources
from wlc_book.notebooks import Notebook

JOBS = {
    "Read data": "load check Panel crises",
    "Fit": "fit fit_model Dlnm Fit Shock load_fit table",
    "Confidence intervals": "robust_draws placebo_test bootstrap fisher_draws Draws fitted_bounds",
    "Risks and attributable deaths": "attributable_deaths contrast pooled_curve scenario severest_season",
    "Forecast": "predict Forecast PlusSettings fit_sarima Sarima choose_orders",
    "Surveillance": "monitor nowcast excess",
    "Life tables and portfolios": "life_table annuity portfolio",
    "Backtests": "evaluate compare backtest default_train_end score",
    "Diagnostics": "chi_square_test weekly_total_check dispersion_index parameter_counts compare_fits",
    "The paper's supplement": "sensitivity term_comparison measure_comparison penalty_comparison regressor_comparison",
    "Settings and errors": "set_config cached DataError DataWarning ConvergenceWarning",
    "Figures": " ".join(f"plot.{name}" for name in plot.__all__),
    "Readers of official files": " ".join(f"sources.{name}" for name in sources.__all__),
}


def interface() -> str:
    """Write a table of names for each job, in MyST."""
    sections = [
        f"### {job}\n\n```{{eval-rst}}\n{_autosummary(names, 'nosignatures:')}```\n" for job, names in JOBS.items()
    ]
    profiles = "`wlc.PROFILES` holds the numbers of draws and paths of the book's `quick` and `paper` profiles.\n"
    return "\n".join([*sections, profiles])


def page_list() -> str:
    """Write the list from which autosummary makes a page for each name. It is no page itself."""
    return _autosummary(" ".join(JOBS.values()), "toctree: ../api")


def _autosummary(names: str, option: str) -> str:
    return f".. autosummary::\n   :{option}\n\n" + "".join(f"   wlc.{name}\n" for name in names.split())


def gallery(executed: dict[str, NotebookNode], folder: Path) -> str:
    """The first figure that each function of `wlc.plot` drew in the chapters, with a link to its chapter."""
    cards = {}
    for chapter, content in executed.items():
        for cell in content.cells:
            call = re.search(r"^wlc\.plot\.(\w+)", cell.source, re.MULTILINE)
            image = re.search(r'<img src="data:image/png;base64,([^"]+)"', str(cell.get("outputs")))
            if call and image and call[1] not in cards:
                (folder / f"plot-{call[1]}.png").write_bytes(base64.b64decode(image[1]))
                picture = f"![What wlc.plot.{call[1]} draws](generated/plot-{call[1]}.png)"
                cards[call[1]] = f":::{{grid-item-card}} [`{call[1]}`](../notebooks/{chapter}.ipynb)\n{picture}\n:::\n"
    return (
        "::::{grid} 1 2 3 3\n:gutter: 2\n\n"
        + "\n".join(cards[name] for name in plot.__all__ if name in cards)
        + "::::\n"
    )


def notebook_parameters(notebooks: dict[str, Notebook]) -> str:
    users = defaultdict(list)
    for name, notebook in notebooks.items():
        for parameter, described in notebook.parameters.items():
            users[parameter, repr(described.default), described.meaning].append(name)
    lines = ["| Parameter and default | Meaning, and the notebooks that have it |", "|---|---|"]
    order = list(dict.fromkeys(parameter for parameter, _, _ in users))
    for (parameter, default, meaning), names in sorted(users.items(), key=lambda item: order.index(item[0][0])):
        links = ", ".join(f"[{name}](../notebooks/{name}.ipynb)" for name in names)
        where = (
            "all"
            if len(names) == len(notebooks)
            else "all but those below"
            if len(names) > len(notebooks) / 2
            else links
        )
        lines.append(f"| `{parameter} = {default}` | {meaning} In {where}. |")
    return "\n".join(lines) + "\n"
