"""Sweeps of problems with constants, jumps, segments or no time derivative."""

import pytest

import steadycert


def swept(folder, source, low, high):
    result = steadycert.sweep(
        {"domain": [0, 1], **source}, folder, parameter="a", range=(low, high), points=2, quiet=True
    )
    assert not result.unproven
    return result.points


def middle(point, key):
    return float(point["values"][key]["mid"])


def test_a_problem_without_time_gets_existence_and_keeps_it(tmp_path, monkeypatch):
    source = {
        "equation": "y'' + k*y = 0",
        "boundary": ["y(0) = 0", "y(a) = 0"],
        "domain": [0, "a"],
        "constraints": ["integral(y^2) = 1"],
        "solve_for": {"k": 9},
        "parameters": {"a": 1},
        "guess": {"y": "sin(pi*x)"},
        "prove": {"values": ["integral(y^2)"]},
    }
    points = swept(tmp_path, source, 1, 2)
    assert [middle(point, "k") for point in points] == pytest.approx([9.8696044, 9.8696044 / 4])
    assert [point["morse_index"] for point in points] == [None, None]
    assert "integral(y^2),integral(y^2) radius,k,k radius" in (tmp_path / "index.csv").read_text()
    monkeypatch.setattr("steadycert.cluster.sweep.points.prove", None)
    assert swept(tmp_path, source, 1, 2) == points


JUMP = {
    "equation": "u_t = ((1 + step(x - a))*u_x)_x",
    "boundary": ["u(0) = 0", "u(1) = 1"],
    "parameters": {"a": 0.5},
    "prove": {"values": ["u_x(0)"]},
}


def test_the_parameter_may_move_a_jump(tmp_path):
    points = swept(tmp_path, JUMP, "0.25", "0.6")
    assert [(middle(point, "u_x(0)"), point["morse_index"]) for point in points] == [(pytest.approx(1.6), 0), (1.25, 0)]


def test_a_jump_may_not_leave_the_interval(tmp_path):
    source = JUMP | {"equation": "u_t = (k*u_x)_x", "parameters": {"a": 0.5, "k": "1 + step(x - a)"}}
    with pytest.raises(steadycert.ProblemError, match="a = 2"):
        swept(tmp_path, source, "0.25", 2)
