import re

import numpy as np
import pandas as pd
import pytest

from wlc.base.files import ROOT

# The README's example in release 0.1.
RELEASED = """
import wlc

fit = wlc.fit(wlc.load("simulated", years=(1990, 2019)))
fit.relative_risk("temperature", quantile=0.995)
wlc.predict(fit, until=2024, plus=True).summary(by="year")
"""


@pytest.mark.parametrize("page", ["book/own-data.md", "book/running.md", "book/index.md", "README.md", None])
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
