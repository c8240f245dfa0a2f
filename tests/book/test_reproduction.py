import numpy as np
import pytest
from helpers import real_panel

from wlc_book import reproduction
from wlc_book.tables import stored_results


@pytest.fixture(scope="module")
def gaps():
    return reproduction.gaps(real_panel("france-reconstructed"))


def test_the_log_likelihoods_are_those_of_the_authors_code(gaps):
    assert len(gaps) == 4 and (gaps["loglik"] < 0.5).all()


def test_the_risks_and_fitted_deaths_are_within_half_a_per_cent_of_theirs(gaps):
    assert (gaps.loc[["unpenalised", "penalised"], "risks"] < 0.5).all()
    assert (gaps.loc[["baseline", "unpenalised", "penalised"], "deaths"] < 0.5).all()


def test_fifty_of_their_rounds_stay_below_the_joint_maximum(gaps):
    theirs = reproduction.authors_results("loglik").set_index("case")["penalized_loglik"]
    assert gaps.at["penalised", "ours"] < theirs["many_rounds"] < gaps.at["from_maximum", "ours"]


def test_the_verdict_shows_todays_gaps(gaps):
    np.testing.assert_allclose(stored_results("outside_authors").set_index("case"), gaps, rtol=0, atol=0.005)
