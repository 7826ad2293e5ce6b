"""Both recipes of docs/cluster.md on a real single-node Slurm, in a network namespace that has only loopback."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from steadycert.cluster.network.tls import make_keys
from tests.cluster.harness import EXAMPLES, TOY, descendants, proved_here, wait_for

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.geteuid() != 0 or not shutil.which("slurmctld"), reason="needs root and Slurm"),
]

CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket={0}/munge.socket
StateSaveLocation={0}/state
SlurmdSpoolDir={0}/spool
SlurmctldPidFile={0}/slurmctld.pid
SlurmdPidFile={0}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=main Nodes=localhost Default=YES State=UP
"""

# The daemons run in a process namespace too, so that all of Slurm and its jobs end with this shell.
START = """
hostname localhost && ip link set lo up && ip address add 127.0.0.2 dev lo
munged --foreground --force --key-file munge.key --socket "$PWD/munge.socket" --pid-file munge.pid --seed-file seed &
until [ -S munge.socket ]; do sleep 0.1; done
slurmctld -D &
slurmd -D &
wait
"""


@pytest.fixture
def slurm(lab):
    """The prefix that runs a command on the cluster's one node."""
    folder = lab.folder / "slurm"
    folder.mkdir()
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    (folder / "slurm.conf").write_text(CONFIGURATION.format(folder))
    lab.environment["SLURM_CONF"] = str(folder / "slurm.conf")
    namespaces = ("unshare", "--net", "--uts", "--pid", "--mount-proc", "--kill-child")
    with (folder / "log").open("w") as log:
        daemons = subprocess.Popen([*namespaces, "sh", "-c", START], cwd=folder, env=lab.environment, stderr=log)
    try:
        wait_for((folder / "munge.socket").exists, "munge")
        node = ("nsenter", "--net", "--uts", "--target", str(descendants(daemons)[0]))
        wait_for(lambda: "idle" in on(node, lab, "sinfo"), "the node")
        yield node
    finally:
        daemons.kill()
        daemons.wait()


def on(node, lab, *command):
    return subprocess.run([*node, *command], cwd=lab.folder, env=lab.environment, capture_output=True, text=True).stdout


def test_dask_jobqueue(lab, slurm):
    pytest.importorskip("dask_jobqueue")
    manual = (EXAMPLES.parent / "docs" / "cluster.md").read_text()
    recipe = re.search(r"```text\n(import steadycert\nfrom dask_jobqueue.*?)```", manual, re.DOTALL)[1]
    (lab.folder / "recipe.py").write_text(recipe.replace('"ib0"', '"lo"'))
    shutil.copytree(EXAMPLES, lab.folder / "examples")
    code, out, errors = lab.run(module="recipe", prefix=slurm)
    assert code == 0 and "VERIFIED" in out, errors
    assert (lab.folder / "layers.cert").read_bytes() == proved_here({}, EXAMPLES / "layers.toml")
    assert ["Registered to:" in log.read_text() for log in lab.folder.glob("slurm-*.out")] == [True, True]


def test_workers_as_batch_jobs(lab, slurm):
    make_keys(lab.folder / "keys")
    up = lab.up("--tls", "keys", workers=0, prefix=slurm)
    worker = f"{sys.executable} -m steadycert cluster worker {up.address} --workers 2 --tls keys"
    assert "Submitted" in on(slurm, lab, "sbatch", "--cpus-per-task", "2", "--wrap", worker)
    code, _, errors = lab.run("prove", TOY, "--scheduler", up.address, "--tls", "keys", prefix=slurm)
    assert code == 0, errors
    assert (lab.folder / "toy.cert").read_bytes() == proved_here({})
