import base64
import re
from dataclasses import replace

import numpy as np
import pandas as pd
from helpers import small_panel

import wlc
from wlc_book import figures, page, scorecard, tables
from wlc_book.explorer import explorer

NAME = "=</script><b>$x_{$ & co"


def test_a_users_text_stays_text():
    panel = small_panel()
    panel = replace(panel, regions=replace(panel.regions, names=panel.regions.names | {"11": NAME}))
    fit = wlc.fit(panel, ["temperature"])
    draws = wlc.fisher_draws(fit, 200)
    shown = [
        tables.heat_risk(fit),
        figures.death_rates(panel, "11"),
        figures.heat_map(fit, "90-94"),
        page.tabs({NAME: page.say(NAME)}),
        explorer(fit, draws, wlc.predict(fit, weeks=3), 200, 1),
    ]
    assert not any("</script><b>" in each.html for each in shown)
    csv = base64.b64decode(re.search(r"text/csv;base64,([^\"]+)", shown[0].html)[1]).decode("utf-8-sig")
    assert f"\n'{NAME}," in csv


def test_tables_round_and_mark_the_best():
    values = pd.DataFrame({"a": [1234.567, np.nan], "b": [-0.001, 2.0]})
    shown = page.table(values, "Caption.", {"a": 0}, best=values == 2)
    assert re.findall(r"<td>(.*?)</td>", shown.html) == ["1,235", "0.00", "–", "<b>2.00</b>"]


def test_verdicts_follow_the_tolerance_and_the_data():
    def verdict(ours, tolerance, kind, by_age=False):
        return scorecard.judge(scorecard.Row("", "", "", [10, 20], ours, tolerance, by_age), kind)["verdict"]

    assert verdict([11, 19], 1, "observed", by_age=True) == verdict([11, 19], "7%", "reconstructed") == "agrees"
    assert verdict([11, 19], "6%", "observed") == verdict([10, np.nan], 1, "observed") == "differs"
    assert verdict([11, 19], 1, "reconstructed", by_age=True) == "agrees, built in"
