"""The same sweep in every place where it can run."""

import json
from dataclasses import replace

import pytest

import steadycert
from steadycert.cluster.remote import Jobs
from tests.cluster.harness import TOY

ARGUMENTS = {"parameter": "alpha", "range": ("0.5", "1"), "points": 3}
FLAGS = ("--parameter", "alpha", "--range", "0.5", "1", "--points", "3")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    assert not steadycert.sweep(TOY, folder, **ARGUMENTS, quiet=True).unproven
    return contents(folder)


def test_local_workers(reference, tmp_path):
    steadycert.sweep(TOY, tmp_path, **ARGUMENTS, workers=2, quiet=True)
    assert contents(tmp_path) == reference


def test_a_schedulers_address(service, reference, tmp_path):
    assert service.lab.run("sweep", TOY, *FLAGS, "-o", tmp_path, "--scheduler", service.address)[0] == 0
    assert contents(tmp_path) == reference


def test_a_users_client_proves_only_what_is_missing(service, reference, tmp_path, capsys):
    kept = sorted(name for name in reference if name.endswith(".cert"))[0]
    (tmp_path / kept).write_bytes(reference[kept])
    steadycert.sweep(TOY, tmp_path, **ARGUMENTS, client=service.client)
    assert contents(tmp_path) == reference and "keeping 1 certificate " in capsys.readouterr().err


def test_a_submitted_sweep(service, reference, tmp_path, monkeypatch):
    code, out, _ = service.lab.run("sweep", TOY, *FLAGS, "--submit", "--scheduler", service.address)
    job = out.strip()
    assert code == 0 and steadycert.submit_sweep(TOY, **ARGUMENTS, client=service.client) == job
    assert len(service.fetch(job, tmp_path / "fetched")) == 3
    assert contents(tmp_path / "fetched") == reference

    honest = Jobs.fetch

    def lying(*arguments):
        product = honest(*arguments)
        index = [point | {"morse_index": 5} for point in json.loads(product.files["index.json"])]
        return replace(product, files=product.files | {"index.json": json.dumps(index).encode()})

    monkeypatch.setattr(Jobs, "fetch", lying)
    with pytest.raises(steadycert.Rejected, match="Morse index 5"):
        service.fetch(job, tmp_path / "forged")
    assert not (tmp_path / "forged").exists()
