"""ReactiveFlux and its certificate, against quadrature, finite elements and direct simulation."""

import jax.numpy as jnp
import numpy as np
import pytest
from cases import EXIT, assert_within, well

import gosde_nb as go
from gosde_nb._core import compiling

COLD = well(0.0, beta=10.0)  # its mean time is 25527.1, by quadrature
SOLVER = go.ReactiveFlux(dt=5e-3)
ROUGH = go.ReactiveFlux(dt=5e-3, tolerance=0.06)
RING = go.FirstHit(go.Ball((1, 0), 0.3), x0=(-1, 0))


def ring(params, x):
    """Two wells on a ring, with a bump of height `params[0]` in the lower channel and a middle well of `params[1]`."""
    radius = jnp.sqrt(x @ x + 1e-6)
    sine = x[1] / radius
    bump = params[0] * jnp.exp(-8 * jnp.sum((x - jnp.array([0, -1])) ** 2))
    return 6 * (radius - 1) ** 2 + sine**2 * (1 + 0.06 * sine) + bump - params[1] * sine**8


def on_the_ring(bump=0.0, dip=0.0, beta=10.0):
    return go.Overdamped(go.Parametric(ring, np.array([bump, dip])), beta)


@pytest.mark.parametrize("sde", [on_the_ring(), pytest.param(on_the_ring(dip=0.9, beta=18.0), marks=pytest.mark.heavy)])
def test_against_the_mesh(sde):
    found = go.moments(sde, RING, go.ReactiveFlux(dt=3e-3, tolerance=0.04))
    exact = go.moments(sde, RING, go.FEM())
    assert_within([found.mean, found.second], [exact.mean, exact.second], [found.stderr, found.second_stderr])


@pytest.mark.parametrize("friction, truth, error", [(0.1, 1757, 28), (1.0, 1219, 19), (10.0, 5043, 82)])
def test_inertia_against_direct_simulation(friction, truth, error):
    goal = go.FirstExit(go.Interval(-np.inf, 0.8), x0=-1)
    found = go.moments(go.Underdamped(go.DoubleWell(0.0), 6.0, friction), goal, go.ReactiveFlux(dt=0.02))
    assert_within(found.mean, truth, np.hypot(found.stderr, error))


def test_a_boundary_on_the_slope():
    """Paths touch it between steps. Without the margin the time is a third too long."""
    goal = go.FirstExit(go.Interval(-np.inf, -0.4), x0=-1)
    found = go.moments(well(0.0, 14.0), goal, SOLVER)
    assert_within(found.mean, go.moments(well(0.0, 14.0), goal, go.FEM()).mean, found.stderr)


def test_the_standard_error_is_the_scatter():
    found = [go.moments(COLD, EXIT, go.ReactiveFlux(dt=5e-3, tolerance=0.08), key) for key in range(100)]
    scores = [(each.mean - 25527.1) / each.stderr for each in found]
    assert 0.78 < np.sqrt(np.mean(np.square(scores))) < 1.22  # χ² with 100 degrees of freedom, at three sigma


@pytest.mark.parametrize(
    "sde, solver, message",
    [(well(0.0, 1.0), ROUGH, "not rare"), (COLD, go.ReactiveFlux(5e-3, tolerance=1e-3, max_steps=2e6), "tolerance")],
)
def test_warnings(sde, solver, message):
    with pytest.warns(go.AccuracyWarning, match=message):
        go.moments(sde, EXIT, solver)


@pytest.mark.parametrize("sde", [well(0.0, 3.0), go.Underdamped(go.DoubleWell(0.0), 3.0, 2.0)], ids=["over", "under"])
def test_a_short_wait_needs_no_warning(sde):
    """It lasts 10 to 30 crossings, so most of it is simulated."""
    found = go.moments(sde, EXIT, go.ReactiveFlux(5e-3, tolerance=0.02))
    direct = go.moments(sde, EXIT, go.MonteCarlo(4000, 2e-3), key=1)
    errors = np.hypot([found.stderr, found.second_stderr], [direct.stderr, direct.second_stderr])
    assert found.stderr < 0.022 * found.mean
    assert_within([found.mean, found.second], [direct.mean, direct.second], errors)


def test_a_certificate_in_many_dimensions():
    """Forty springs are each a tenth too stiff. That changes no time, though δ varies by 0.4 kT."""

    def with_springs(stiffness):
        return go.Overdamped(lambda x: 10 * (x[0] ** 2 - 1) ** 2 + stiffness * x[1:] @ x[1:])

    goal = go.FirstExit(go.HalfSpace(np.eye(41)[0], 1), x0=-np.eye(41)[0])
    found = go.certify(with_springs(24.0), with_springs(22.0), goal, go.ReactiveFlux(5e-4), budget=600)
    low, high = found.interval
    assert found.reliable and abs(np.log(found.estimate / 2552.71)) < np.log(high / low) < 0.3


def test_other_problems_name_their_solver():
    timed = go.FirstExit(EXIT.region, -1, horizon=5)
    for sde, goal in [(go.SDE(lambda x: -x, 1.0), EXIT), (COLD, timed), (COLD, go.TimeIntegral(jnp.sum, 0, 1))]:
        with pytest.raises(ValueError, match="MonteCarlo"):
            go.moments(sde, goal, SOLVER)
    with pytest.raises(ValueError, match="invariant measure.*FEM"):
        go.RelativeEntropyRate("reverse", solver=SOLVER)(well(0.1, 10.0), reference=COLD)


def test_the_certificate_corrects_a_surrogate():
    def with_energy(x):
        return {"energy": (x[0] ** 2 - 1) ** 2 - 40, "forces": 4 * x - 4 * x**3}

    for reference, hint in ((with_energy, ""), (lambda x: with_energy(x)["forces"], "no energies")):
        found = go.certify(well(0.2, 10.0), reference, EXIT, SOLVER, budget=150)
        assert found.reliable and found.uncorrected > 1.8 * 25527.1 and found.reference_calls <= 150
        width = 2.0 if hint else 1.6
        assert 25527.1 / width < found.interval[0] < 25527.1 < found.interval[1] < 25527.1 * width
        assert hint in found.reason


def stairs(params, x):
    """Three wells in a row. `params` raise the first barrier and the middle well."""
    bumps = jnp.exp(-30 * (x[0] - jnp.array([0.5, 1.0])) ** 2)
    return jnp.sin(jnp.pi * x[0]) ** 2 + 3 * jnp.minimum(x[0], 0) ** 2 + params @ bumps


def on_the_stairs(barrier, middle):
    return go.Overdamped(go.Parametric(stairs, np.array([barrier, middle])), 10.0)


LAST_WELL = go.FirstExit(go.Interval(-np.inf, 1.9), x0=0)


def test_gradients_with_a_well_on_the_way():
    """The stages' shares of the second moment differ from their shares of the mean."""
    found, exact = (go.gradients(on_the_stairs(-0.05, 0.0), LAST_WELL, s) for s in (go.ReactiveFlux(2e-3), go.FEM()))
    assert_within(found.mean.params, exact.mean.params, found.stderr.params)
    assert_within(found.second.params, exact.second.params, found.second_stderr.params)


def test_the_certificate_with_a_well_on_the_way():
    """The first stage is the slow one, so the depth of the middle well hardly matters."""
    reference = on_the_stairs(0.4, -0.2)
    found = go.certify(on_the_stairs(0.4, -0.12), reference, LAST_WELL, go.ReactiveFlux(2e-3))
    error = np.log(found.estimate / go.moments(reference, LAST_WELL, go.FEM()).mean)
    assert found.reliable and abs(error) < 0.13 and found.interval[1] < 1.3 * found.interval[0]  # four times 3%


def test_a_blocked_channel_is_not_reliable():
    with pytest.warns(go.AccuracyWarning, match="block a channel|too far off|makes the channel"):
        assert not go.certify(on_the_ring(bump=0.8), on_the_ring(), RING, go.ReactiveFlux(3e-3, tolerance=0.1)).reliable


def test_refine_from_no_data():
    result = go.refine(go.Overdamped(go.MLP(1, (8,)), 10.0), COLD, EXIT, SOLVER, budget=100, rounds=4)
    assert result.reference_calls <= 100
    assert go.moments(result.sde, EXIT, go.FEM()).mean == pytest.approx(25527.1, rel=0.02)


@pytest.mark.filterwarnings("ignore:The refined surrogate")
def test_more_data_compile_nothing_new(monkeypatch):
    def refined(size):
        states = np.linspace(-1.5, 1.2, size)[:, None]
        data = go.Dataset(states, 4 * states - 4 * states**3, (states[:, 0] ** 2 - 1) ** 2)
        return go.refine(go.Overdamped(go.MLP(1, (8,)), 10.0), COLD, EXIT, SOLVER, budget=50, rounds=2, data=data)

    refined(100)
    monkeypatch.setattr(compiling, "machine_code", lambda fn, *_: pytest.fail(f"{fn.args[0]} was compiled again"))
    assert refined(1500).reference_calls > 0
