import pandas as pd
import pytest

from wlc.base.files import atomic, spreadsheet_csv


def test_a_failed_write_keeps_the_old_file(tmp_path):
    target = tmp_path / "result.txt"
    target.write_text("old")
    with pytest.raises(RuntimeError), atomic(target) as draft:
        draft.write_text("half")
        raise RuntimeError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_labels_do_not_become_formulas_but_numbers_stay_numbers():
    assert spreadsheet_csv(pd.DataFrame({"=a": ["=1+1"], "b": [-2.5]})) == "'=a,b\n'=1+1,-2.5\n"
