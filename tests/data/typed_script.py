"""A user's script, which must pass `mypy --strict` against the installed wheel. It is never run."""

from pathlib import Path
from typing import assert_type

import wlc
from matplotlib.figure import Figure

panel = wlc.load("simulated", years=(2010, 2019))
fit = wlc.fit(panel)
assert_type(fit, wlc.Fit)
assert_type(wlc.plot.relative_risk(fit, "temperature"), Figure)
assert_type(wlc.sources.read_departments(Path("departments.csv")), dict[str, str])

# In strict mode, an ignored error that does not occur is an error.
wlc.plot.relative_risk(panel, "temperature")  # type: ignore[arg-type]
wlc.plott  # type: ignore[attr-defined]
