import importlib.util
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(importlib.util.find_spec("atheris") is None, reason="needs atheris")
def test_a_short_seeded_run(tmp_path):
    command = [sys.executable, Path(__file__).with_name("fuzz_expressions.py"), "-runs=1000", "-seed=1", "-timeout=60"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout + run.stderr[-2000:]
    assert "Done 1000 runs" in run.stderr
