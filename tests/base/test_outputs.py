import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import wlc
from wlc.base.outputs import Output

NAMES = st.sampled_from(["a", "b", "inner/c", ".git/HEAD"])


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def write(folder, files, earlier=()):
    with Output(folder, "test", earlier).writing() as draft:
        put(draft, files)


def content(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != ".wlc-test.json")
    return {path.relative_to(folder).as_posix(): path.read_text() for path in paths}


@given(st.lists(st.tuples(st.sampled_from(["user", "wlc"]), st.sets(NAMES, min_size=1, max_size=2)), max_size=8))
def test_a_folder_holds_all_the_users_files_and_wlcs_last_ones(steps):
    users, ours = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        for number, (writer, names) in enumerate(steps):
            files = dict.fromkeys(names, f"step {number}")
            if writer == "user":
                put(Path(folder), files)
                users |= files
            elif names & users.keys():
                with pytest.raises(wlc.DataError, match="will not replace"):
                    write(Path(folder), files)
            else:
                write(Path(folder), files)
                ours = files
            assert content(Path(folder)) == ours | users


def test_a_failure_leaves_the_folder_as_it_was(tmp_path):
    write(tmp_path / "site", {"a": "old"})
    for folder in ("site", "new"):
        with pytest.raises(RuntimeError), Output(tmp_path / folder, "test").writing() as draft:
            put(draft, {"a": "half"})
            raise RuntimeError
    assert content(tmp_path) == {"site/a": "old"} and os.listdir(tmp_path) == ["site"]


def test_a_run_that_was_interrupted_between_two_files_can_be_repeated(tmp_path, monkeypatch):
    write(tmp_path, {"a": "1", "b": "1"})
    replace = Path.replace

    def only_once(path, target):
        if "2" in ((tmp_path / "a").read_text(), (tmp_path / "b").read_text()):
            raise KeyboardInterrupt
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", only_once)
        write(tmp_path, {"a": "2", "b": "2"})
    assert sorted(content(tmp_path).values()) == ["1", "2"]
    write(tmp_path, {"a": "3", "b": "3"})
    assert content(tmp_path) == {"a": "3", "b": "3"}


def test_a_link_or_a_file_in_a_folders_place_is_the_users(tmp_path):
    (tmp_path / "a").symlink_to("nowhere")
    (tmp_path / "inner").write_text("mine")
    for name in ("a", "inner/c"):
        with pytest.raises(wlc.DataError, match="will not replace"):
            write(tmp_path, {name: "new"})


def test_the_files_of_an_earlier_release_are_set_aside_once(tmp_path, capsys):
    put(tmp_path, {"a": "perhaps edited", "b": "stale", "notes": "mine"})
    write(tmp_path, {"a": "new"}, earlier=["a", "b"])
    (kept,) = tmp_path.glob(".wlc-earlier-*")
    assert content(kept) == {"a": "perhaps edited", "b": "stale"} and str(kept) in capsys.readouterr().err
    assert (tmp_path / "notes").read_text() == "mine" and not (tmp_path / "b").exists()
    put(tmp_path, {"a": "edited"})
    with pytest.raises(wlc.DataError, match="will not replace a,"):
        write(tmp_path, {"a": "newer"}, earlier=["a", "b"])
