import signal

import pytest

from tests.cluster.harness import Lab, Service

# A shell's background jobs ignore Ctrl-C, and the processes that the tests interrupt would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    yield lab
    lab.close()


@pytest.fixture(scope="session")
def _shared_cluster(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("shared"))
    try:
        (lab.folder / "cluster.py").write_text("raise SystemExit('the user has a module of this name')")
        (lab.folder / "certs").mkdir()
        up = lab.up(workers=2)
        with Service(up.address) as service:
            service.lab, service.up, service.address = lab, up, up.address
            yield service
    finally:
        lab.close()


@pytest.fixture
def service(_shared_cluster):
    """One `cluster up` with two workers for all tests; each finds it whole and idle."""
    _shared_cluster.wait_for_workers(2)
    _shared_cluster.lab.forget()
    yield _shared_cluster
    _shared_cluster.lab.release()
    for job in _shared_cluster.jobs.all():
        if job.state in ("queued", "running"):
            _shared_cluster.jobs.cancel(job.id)
    assert _shared_cluster.lab.events("strayed") == []
