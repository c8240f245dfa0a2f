"""The numbers that Robben and Barigou published."""

import pandas as pd

from wlc.base.errors import check_choice
from wlc.base.files import ROOT


def published(name: str) -> pd.DataFrame:
    """A table of `data/published`, such as `table2_heat_rr`."""
    files = {path.stem: path for path in sorted((ROOT / "data" / "published").glob("*.csv"))}
    check_choice("published table", name, files)
    return pd.read_csv(files[name], dtype={"region": str})
