"""What a child process imports."""

import os
import shutil
import subprocess
import sys

from tests.cluster.harness import EXAMPLES

PARENT = """
import sys
sys.path.insert(0, sys.argv[1])
import steadycert
del sys.path[0]
from steadycert.cluster.workers.processes import Child
print(Child("steadycert.echo").ask(None))
"""
CHILD = """
from steadycert.cluster.workers.processes import Parent
parent = Parent()
import colorsys, dependency, steadycert
parent.answer(" ".join([steadycert.__file__, dependency.__name__]))
next(parent.requests()), next(parent.requests())
"""


def test_a_child_has_its_parents_package_behind_the_standard_library(tmp_path):
    packages, work = tmp_path / "site-packages", tmp_path / "work"
    shutil.copytree(EXAMPLES.parent / "steadycert", packages / "steadycert")
    for folder in ("certs", "cluster", "verifier"):
        shutil.copytree(EXAMPLES.parent / folder, packages / "steadycert" / folder)
    (packages / "steadycert" / "echo.py").write_text(CHILD)
    (packages / "dependency.py").touch()
    (work / "certs").mkdir(parents=True)
    for decoy in (packages / "colorsys.py", work / "colorsys.py", work / "cluster.py", work / "steadycert.py"):
        decoy.write_text("raise SystemExit('the wrong module')")
    command = [sys.executable, "-P", "-c", PARENT, str(packages)]
    result = subprocess.run(command, cwd=work, env={**os.environ, "PYTHONPATH": ""}, capture_output=True, text=True)
    assert result.stdout == f"{packages / 'steadycert' / '__init__.py'} dependency\n", result.stderr
