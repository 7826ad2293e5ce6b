import subprocess
import sys
from pathlib import Path

import msgpack
import pytest

from tests.verifier.branches.greedy import GREEDY


@pytest.mark.slow
@pytest.mark.parametrize("name", GREEDY)
def test_time_and_memory_are_in_proportion_to_the_budget(name, tmp_path):
    (tmp_path / "arc.cert").write_bytes(msgpack.packb(GREEDY[name]()))
    command = [sys.executable, "-m", "tests.verifier.proportion", str(tmp_path / "arc.cert")]
    result = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    assert result.stdout.startswith(("sha256:", "["))
