import re

import pytest

from wlc.base.files import ROOT


@pytest.mark.parametrize("page", ["own-data", "running"])
def test_a_pages_example_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "book" / f"{page}.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names := {})
    assert names["fit"].converged and "temperature" in names["fit"].drivers
