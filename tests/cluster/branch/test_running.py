"""The same branch in every place where it can run."""

import json
from dataclasses import replace

import pytest

import steadycert
from steadycert.cluster.remote import Jobs
from tests.cluster.harness import TOY, Service

ARGUMENTS = {"parameter": "alpha", "range": ("1.1", 2), "existence_only": True}
FLAGS = ("--parameter", "alpha", "--range", "1.1", 2, "--existence-only")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    steadycert.branch(TOY, folder, **ARGUMENTS, quiet=True).require_all()
    return contents(folder)


@pytest.mark.slow
def test_local_workers(reference, tmp_path):
    steadycert.branch(TOY, tmp_path, **ARGUMENTS, workers=2, quiet=True)
    assert contents(tmp_path) == reference


@pytest.mark.slow
def test_a_schedulers_workers_prove_the_pieces(service, reference, tmp_path):
    assert service.lab.run("branch", TOY, *FLAGS, "-o", tmp_path, "--scheduler", service.address)[0] == 0
    assert contents(tmp_path) == reference
    provers = {pid for point, pid in service.lab.events("reached") if point == "block-pieces"}
    assert provers == set(service.worker_pids().values())


def test_a_submitted_branch(service, reference, tmp_path, monkeypatch):
    job = steadycert.submit_branch(TOY, **ARGUMENTS, client=service.client)
    (arc,) = service.fetch(job, tmp_path / "fetched")
    assert arc.events[0].kind == "fold" and contents(tmp_path / "fetched") == reference
    status = service.jobs.status(job)
    assert (status.kind, status.parameters, status.options) == ("branch", {"alpha": "1.1..2"}, {"existence_only": True})

    honest = Jobs.fetch

    def lying(*arguments):
        product = honest(*arguments)
        index = json.loads(product.files["branch.json"])
        index["arcs"][0]["morse_indices"] = [0, 1]
        return replace(product, files=product.files | {"branch.json": json.dumps(index).encode()})

    monkeypatch.setattr(Jobs, "fetch", lying)
    with pytest.raises(steadycert.Rejected, match="morse_indices"):
        service.fetch(job, tmp_path / "forged")
    assert not (tmp_path / "forged").exists()


@pytest.mark.slow
def test_a_job_resumes_from_its_pieces_on_a_new_scheduler(lab, reference, tmp_path):
    lab.hold("verifying-arc-0")
    up = lab.up()
    job = lab.run("branch", TOY, *FLAGS, "--submit", "--scheduler", up.address)[1].strip()
    lab.held_at("verifying-arc-0")
    pieces = lab.times_reached("block-pieces")
    up.kill()
    up.wait()
    lab.release()
    with Service(lab.up().address) as service:
        service.fetch(job, tmp_path / "fetched")
    assert lab.times_reached("block-pieces") == pieces > 1 and contents(tmp_path / "fetched") == reference
