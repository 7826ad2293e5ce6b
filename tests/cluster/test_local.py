"""Proofs on this machine, as whole processes."""

import signal

import pytest

import steadycert
from tests.cluster.harness import TOY, as_flags, descendants, listeners, proved_here, wait_for, wait_until_gone

LAYERS = TOY.with_name("layers.toml")


@pytest.mark.parametrize(
    ("z", "placements"),
    [(4, [("--workers", 2)]), pytest.param(6, [(), ("--workers", 1), ("--workers", 2)], marks=pytest.mark.slow)],
)
def test_the_bytes_do_not_depend_on_the_workers(lab, z, placements):
    parameters = {"z": z}
    expected = proved_here(parameters, LAYERS)
    for placement in placements:
        lab.forget()
        code, _, errors = lab.run("prove", LAYERS, *as_flags(parameters), "--no-verify", *placement)
        assert code == 0, errors
        assert (lab.folder / "layers.cert").read_bytes() == expected
    assert len({pid for point, pid in lab.events("reached") if point.startswith("block-")}) == 2


def test_workers_from_a_script_without_a_main_guard(lab):
    (lab.folder / "script.py").write_text(
        f"import steadycert\nprint('once')\nprint(steadycert.prove({str(TOY)!r}, workers=1).morse_index)\n"
    )
    assert lab.run(module="script")[:2] == (0, "once\n0\n")


def test_workers_that_cannot_start_are_an_error(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import os; os._exit(7)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(steadycert.ClusterError, match="could not be started .exit status 7"):
        steadycert.prove(TOY, workers=2, quiet=True)


@pytest.mark.parametrize(
    ("placement", "ending"),
    [pytest.param((), signal.SIGKILL, marks=pytest.mark.slow), (("--workers", 1), signal.SIGINT)],
)
def test_an_interrupted_long_proof_resumes(lab, placement, ending):
    lab.hold("existence")
    lab.hold("block-stability")
    first = lab.start("prove", TOY, *placement)
    lab.held_at("existence")
    wait_for(lambda: "s] existence" in first.err.read_text(), "the proof to count as long")
    lab.release("existence")
    lab.held_at("block-stability")
    family = descendants(first)
    assert {port.ip for port in listeners(first)} == ({"127.0.0.1"} if placement else set())
    first.send_signal(ending)
    assert lab.finish(first)[0] == {signal.SIGKILL: -9, signal.SIGINT: 130}[ending]
    wait_until_gone(family)
    assert not (lab.folder / "toy.cert").exists()

    lab.release()
    code, _, errors = lab.run("prove", TOY)
    assert code == 0 and "resumed the basis stage" in errors
    assert (lab.times_reached("basis"), lab.times_reached("stability")) == (1, 2)
    assert (lab.folder / "toy.cert").read_bytes() == proved_here({})
    assert not [path for path in (lab.folder / "cache").rglob("*") if path.is_file()]
