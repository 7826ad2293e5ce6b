import importlib.util
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(
    importlib.util.find_spec("atheris") is None or sys.platform != "linux", reason="it needs atheris, on Linux"
)
def test_a_short_seeded_run(tmp_path):
    options = [
        "-seed=1",
        "-atheris_runs=300",
        "-len_control=0",
        "-max_len=32",
        "-timeout=120",
        f"-artifact_prefix={tmp_path}/",
    ]
    command = [sys.executable, "-m", "tests.verifier.fuzz", *options]
    result = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert result.returncode == 0 and "Done 300" in result.stderr, result.stdout + result.stderr[-2000:]
