"""The prover and the verifier agree on the zero that translation forces, however the problem is spelled."""

from types import SimpleNamespace

import pytest

from steadycert.prover.bounds.series import Polynomial
from steadycert.prover.language import load_job
from steadycert.prover.spectrum.zeros import forced_zeros
from steadycert.prover.system import lowered

VARYING = SimpleNamespace(pieces=[SimpleNamespace(state=[(Polynomial(), Polynomial(0, 1, b"\1"))])])


@pytest.mark.parametrize(
    ("conditions", "zeros"),
    [
        (["u(0) = u(7)", "u_x(0) = u_x(7)"], 1),
        (["u(7) - u(0) = 0", "2*u_x(0) + 1 = 1 + 2*u_x(7)"], 1),
        (["pi*u(7) = pi*u(0)", "(u_x(0) - u_x(7))/3 = 0"], 1),
        (["u(0) = -u(7)", "u_x(0) = -u_x(7)"], 0),
        (["u(0) = u(7) + 1", "u_x(0) = u_x(7)"], 0),
    ],
)
def test_periodic_conditions(tmp_path, conditions, zeros):
    path = tmp_path / "ring.toml"
    path.write_text(f'domain = [0, 7]\nequation = "u_t = u_xx + u - u^3"\nboundary = {conditions}')
    assert forced_zeros(lowered(load_job(path).problem), VARYING, (0,), whole_space=True) == zeros
