"""Workers with other software are named with the cause, and the others carry on."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import steadycert
from steadycert.cluster import versions
from steadycert.cluster.computing.runner import ProofRunner
from steadycert.cluster.network import roster
from tests.cluster.harness import EXAMPLES, TOY, Service, as_flags, new_toy, proved_here, wait_for

HERE = versions.platform()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"python": "3.99.1.final.0"}, f"has Python 3.99, but the scheduler has version {HERE['Python']};"),
        ({"dask": "2024.1.0"}, "has dask 2024.1.0, but"),
        ({"distributed": None}, "has no distributed, but"),
        ({"python": f"{HERE['Python']}.99.final.0", "tornado": "1"}, None),
    ],
)
def test_what_a_registration_must_match(change, cause):
    report = {"packages": {"python": f"{HERE['Python']}.0.final.0", **HERE, **change}}
    difference = versions.mismatch("worker W", versions.from_report(report), "the scheduler", HERE)
    assert difference.startswith(f"worker W {cause}") if cause else difference == ""


def test_our_cluster_turns_others_away_in_the_middle_of_a_job(service):
    lab = service.lab
    lab.hold("block-sums")
    job = service.submit_sums(40)
    lab.held_at("block-sums")
    strangers = {
        "has no steadycert": lab.plain_worker(service.address, "--no-nanny", FAULT_UNINSTALLED="1"),
        "has Python 3.99": lab.plain_worker(service.address, "--no-nanny", FAULT_PYTHON="3.99.0"),
    }
    code, _, errors = lab.run("cluster", "worker", service.address, FAULT_FLINT="0.1.2")
    assert code == 4 and "this worker has python-flint 0.1.2, but the scheduler has version" in errors
    for cause, stranger in strangers.items():
        stranger.wait(60)
        for log in (stranger.err, service.up.err):
            assert any("refused: worker tcp://" in line and cause in line for line in log.read_text().splitlines())
    lab.release()
    assert len(service.sums(job)) == 40 == lab.times_reached("block-sums")


def test_a_client_of_another_version_is_refused(service, monkeypatch):
    monkeypatch.setattr(versions, "installed", lambda: {"steadycert": "0.0.1"})
    with pytest.raises(steadycert.ClusterError, match="this client has steadycert 0.0.1, but the scheduler has"):
        service.submit()


def test_a_plain_cluster_keeps_its_strangers_and_gives_them_no_work(lab, monkeypatch):
    monkeypatch.setattr(roster, "GRACE_SECONDS", 0.2)
    address, parameters, cause = lab.plain_scheduler(), new_toy(), "worker tcp.* has no steadycert"
    code, out, errors = lab.run("submit", TOY, *as_flags(parameters), "--scheduler", address, "--json")
    status = json.loads(out)
    assert code == 0 and "fetch the certificate before its scheduler stops" in errors
    assert (status["state"], status["activity"], status["durable"]) == ("queued", "waiting for a worker", False)

    lab.plain_worker(address, "--no-nanny", FAULT_UNINSTALLED="1")
    with Service(address) as service:
        with pytest.raises(steadycert.ClusterError, match=f"stays queued: {cause}"):
            steadycert.fetch(status["id"], wait=True, client=service.client, quiet=True)
        with pytest.raises(steadycert.ClusterError, match=cause):
            service.submit()
        with pytest.raises(steadycert.ClusterError, match=cause):
            ProofRunner(service.client).map_blocks("no-job", max, 0, range(2))  # as a sweep does

        lab.plain_worker(address, "--no-nanny", "--nthreads", 2)
        assert service.fetch(status["id"]).data == proved_here(parameters)
        assert any("has no steadycert" in note for note in service.jobs.status(status["id"]).notes)
        assert len(service.sums(service.submit_sums(20))) == 20
        assert len(service.client.nthreads()) == 2  # it is not ours to close


@pytest.mark.slow
def test_a_plain_scheduler_without_steadycert(lab):
    code, _, errors = lab.run("submit", TOY, "--scheduler", lab.plain_scheduler(FAULT_UNINSTALLED="1"))
    assert code == 4 and "the scheduler has no steadycert" in errors


def another_python():
    for minor in {11, 12, 13, 14} - {sys.version_info.minor}:
        for path in (shutil.which(f"python3.{minor}"), *Path.home().glob(f".pyenv/versions/3.{minor}.*/bin/python")):
            if path and subprocess.run([path, "-c", "import venv"], capture_output=True).returncode == 0:
                yield minor, path


@pytest.mark.slow
@pytest.mark.parametrize("difference", ["steadycert", "Python", "dask"])
def test_real_installations_that_differ(lab, difference):
    """Each joins in the middle of a job, on our cluster and on a plain one. They are installed with pip."""
    base, dask, cause = sys.executable, HERE["dask"], "has no steadycert"
    if difference == "Python":
        minor, base = max(another_python(), key=lambda found: found[0], default=None) or pytest.skip("one Python only")
        cause = f"has Python 3.{minor}"
    elif difference == "dask":
        dask = "2025.1.0" if dask != "2025.1.0" else "2025.2.0"
        cause = f"has dask {dask}"
    python = lab.folder / "venv" / "bin" / "python"
    subprocess.run([base, "-m", "venv", lab.folder / "venv"], check=True)
    install = [python, "-m", "pip", "install", "--quiet", f"dask=={dask}", f"distributed=={dask}"]
    subprocess.run(install, check=True, env={**lab.environment, "PYTHONPATH": ""})
    search_path = "" if difference == "steadycert" else str(EXAMPLES.parent)

    up, plain = lab.up(), lab.plain_scheduler()
    lab.plain_worker(plain, "--no-nanny")
    for address in (up.address, plain):
        with Service(address) as service:
            lab.forget()
            lab.hold("block-sums")
            job = service.submit_sums(30)
            lab.held_at("block-sums")
            stranger = lab.plain_worker(address, python=python, PYTHONPATH=search_path)
            if address == plain:
                wait_for(lambda job=job: cause in str(service.jobs.status(job).warnings), "the warning")
            else:
                stranger.wait(60)
                assert cause in stranger.err.read_text() and cause in up.err.read_text()
            lab.release()
            assert len(service.sums(job)) == 30
            assert stranger.err.read_text().count("Start worker at") == 1
