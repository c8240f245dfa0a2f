from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wlc
from wlc.panel import weeks


@given(st.dates(date(1900, 1, 1), date(2150, 1, 1)))
def test_iso_weeks_agree_with_the_standard_library(day):
    year, week, _ = day.isocalendar()
    assert weeks.monday(year, week)[0].date() == weeks.monday_of([day])[0].date() == date.fromisocalendar(year, week, 1)
    assert weeks.weeks_in(year) == date(year, 12, 28).isocalendar().week


def test_every_days_year_and_week_are_those_of_pandas():
    days = pd.date_range("1800-01-01 18:00", "2200-12-31")
    np.testing.assert_array_equal(np.transpose(weeks.year_and_week(days)), days.isocalendar()[["year", "week"]])


def test_periods():
    assert [len(weeks.mondays_in(period)) for period in (2020, 2021, "2020-W53", ("2020-W52", 2021))] == [53, 52, 1, 54]
    with pytest.raises(wlc.DataError, match="2021 has no ISO week 53"):
        weeks.mondays_in("2021-W53")
