"""Which Python `make` installs with. Stand-ins for Python keep it from installing anything."""

import shutil
import subprocess
import sys

import pytest

from wlc.base.files import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make")
# It answers as a Python of this version, and its `-m venv` makes an environment whose pip only logs.
STAND_IN = """#!/bin/sh
if [ "$1" = -c ]; then exec "{real}" -S -c "import sys; sys.version_info = {version}; sys.version = '{version}'; $2"; fi
mkdir -p .venv/bin && cp "$0" .venv/bin/python
printf '#!/bin/sh\\necho "{version} $*" >> installs\\n' > .venv/bin/pip && chmod +x .venv/bin/pip
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    for name in ("PYTHON", "MAKEFLAGS"):
        monkeypatch.delenv(name, raising=False)
    for name in ("Makefile", "pyproject.toml", "requirements.lock"):
        shutil.copy(ROOT / name, tmp_path)

    def make_install(minor=None):
        python = tmp_path / f"python3.{minor}"
        python.write_text(STAND_IN.format(real=sys.executable, version=(3, minor)))
        python.chmod(0o755)
        command = ["make", "install", *([f"PYTHON={python}"] if minor else [])]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return make_install


def test_make_installs_again_only_for_another_python_and_keeps_the_old_environment(install, tmp_path):
    assert [install(minor).returncode for minor in (12, 12, None, 15, None)] == [0] * 5
    first, second = (tmp_path / "installs").read_text().splitlines()
    assert first.startswith("(3, 12)") and "requirements.lock" in first
    assert second.startswith("(3, 15)") and "requirements.lock" not in second
    assert len(list(tmp_path.glob(".venv-until-*/bin/python"))) == 1


def test_too_old_a_python_is_named_and_leaves_nothing(install, tmp_path):
    made = install(9)
    assert made.returncode and "python3.9 is not Python 3.11 or later" in made.stdout
    assert not (tmp_path / ".venv").exists()
