import numpy as np
import pytest
from helpers import assert_same_panel, simulated

import wlc
from wlc.base.published import published
from wlc.simulate import embedded_truth, write_simulated


@pytest.mark.slow
def test_the_embedded_data_is_what_the_simulator_writes(tmp_path):
    write_simulated(tmp_path / "again")
    assert_same_panel(wlc.load(tmp_path / "again"), simulated())


def test_the_truth_follows_the_published_estimates():
    truth = embedded_truth().fit
    heat = (
        truth.relative_risk("temperature", 0.995).to_dataframe("ours").reset_index().merge(published("table2_heat_rr"))
    )
    assert len(heat) == 120 and (heat["ours"] - heat["rr"]).abs().max() < 0.05
    alpha = published("figure06_parameters").query("parameter == 'alpha'").sort_values(["region", "age"])
    np.testing.assert_allclose(
        truth.estimates().query("parameter == 'alpha'")["estimate"], alpha["estimate"], atol=1e-9
    )
    assert float((truth.residuals() ** 2).mean()) == pytest.approx(1, abs=0.01)
