import re
import warnings

import numpy as np
import pandas as pd
import pytest

import wlc
from wlc.base.files import ROOT
from wlc_book.evidence import placebo_shares
from wlc_book.tables import stored_results

OTHER_PAGES = ["book/running.md", "book/index.md", "README.md", None]
# The README's example in release 0.1.
RELEASED = """
import wlc

fit = wlc.fit(wlc.load("simulated", years=(1990, 2019)))
fit.relative_risk("temperature", quantile=0.995)
wlc.predict(fit, until=2024, plus=True).summary(by="year")
"""


@pytest.mark.parametrize(
    "page", ["book/own-data.md", *(pytest.param(page, marks=pytest.mark.slow) for page in OTHER_PAGES)]
)
def test_a_pages_example_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days, rng = pd.date_range("2001", "2009"), np.random.default_rng(0)
    celsius = rng.normal(11 - 7 * np.cos(2 * np.pi * days.day_of_year / 365), 3)
    pd.DataFrame({"date": days, "death": rng.poisson(150 + (celsius - 18) ** 2 / 9), "tmean": celsius}).to_csv(
        "london.csv"
    )
    text = (ROOT / page).read_text(encoding="utf-8") if page else f"```python\n{RELEASED}```"
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names := {})
    assert names["fit"].converged and "temperature" in names["fit"].drivers


def headline_figures():
    half = stored_results("placebo_gain").set_index("country")["half"]
    yield f"placebo in {placebo_shares()['bootstrap']:.0%} of tests"
    papers, ours = (
        stored_results(name).set_index("country").loc[lambda rows: half[rows.index] == "reporting"].sum()
        for name in ("placebo_shares", "placebo_plus")
    )
    yield f"finds one in {ours['significant_risk']} of {ours['tests']} tests"
    yield f"in {ours['planted_found']} of them, and the paper's model"
    yield f"with robust intervals in {papers['planted_found']}"
    rows = stored_results("today_next_year").query("half == 'reporting' and year > 2021 and data != 'europe-totals/NL'")
    means = rows.assign(error=rows["error"].abs()).groupby("method")[["error", "covered"]].mean()
    plus, count, serfling = means.loc[["plus", "last year's count", "Serfling, same corrections"], "error"]
    yield f"errs by {plus:.1f}% in five countries, and {means.at['plus', 'covered']:.0f}% of"
    yield f"count errs by {count:.1f}%, and a Serfling regression with our corrections by {serfling:.1f}%"
    high, other = (row for _, row in stored_results("monitor_institute").iterrows())
    yield f"alerts in {high['epidemic-free']} of the {high['weeks']} weeks"
    yield f"in {other['epidemic-free']} of the other {other['weeks']}"
    late = stored_results("nowcast").set_index("level").loc["states that chose nothing"]
    yield f"by {late['as reported']:.0f}%, a chain ladder by {late['chain ladder']:.0f}%"
    yield f"`wlc.nowcast` by {late['nowcast']:.0f}%"
    yield f"from {stored_results('claims')['country'].nunique()} countries"


def test_the_readmes_figures_are_the_stored_results():
    text = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    assert [figure for figure in headline_figures() if figure not in text] == []


def test_the_readmes_example_gives_no_warning():
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    with warnings.catch_warnings(action="error", category=wlc.DataWarning):
        exec(example, {})
