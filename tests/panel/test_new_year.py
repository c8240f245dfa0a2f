import numpy as np
import pandas as pd
import pytest
from helpers import real

import wlc

MONDAYS = pd.date_range("2012-01-02", "2019-06-24", freq="7D")


def load(shares):
    mean = 3000 * pd.Series(1.0, MONDAYS).mul(shares, fill_value=1)
    return wlc.load({"deaths": pd.DataFrame({"date": MONDAYS, "deaths": np.random.default_rng(0).poisson(mean)})})


@pytest.mark.parametrize(("monday", "days", "label"), [("2013-12-30", 5, "2014-W01"), ("2015-12-28", 4, "2015-W53")])
def test_a_week_cut_at_new_year_is_named_and_left_as_it_is(monday, days, label):
    with pytest.warns(wlc.DataWarning, match=f"{label} .* part week"):
        panel = load(pd.Series({pd.Timestamp(monday): days / 7}))
    assert panel.deaths.sel(time=monday).item() == pytest.approx(3000 * days / 7, rel=0.06)


def test_an_excess_warns_of_a_part_week_only_if_it_counts_it():
    with pytest.warns(wlc.DataWarning, match="2019-W01 .* part week"):
        panel = load(pd.Series({pd.Timestamp("2018-12-31"): 6 / 7}))
    fit = wlc.fit(panel.until(2017), plus=True)
    wlc.excess(fit, panel, [], period=2018, n_paths=200)
    with pytest.warns(wlc.DataWarning, match="2019-W01 .* part week"):
        wlc.excess(fit, panel, [], period=("2018-W50", "2019-W04"), n_paths=200)


def test_a_dip_in_every_years_holidays_is_no_part_week():
    is_holiday = (MONDAYS.month == 12) & (MONDAYS.day >= 19)
    assert not any("part week" in note for note in load(pd.Series(5 / 7, MONDAYS[is_holiday])).notes)


def test_the_dutch_first_week_of_2025_is_a_part_week():
    with pytest.warns(wlc.DataWarning, match="2025-W01 .* part week"):
        wlc.load(real("netherlands"), "total", years=(2020, 2025))
