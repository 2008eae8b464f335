"""Steps that are stable but badly biased are reported, and good ones are not."""

import jax.numpy as jnp
import numpy as np
import pytest
from cases import BROWNIAN, HIT, LANDSCAPE, ORNSTEIN, assert_within
from lines import bump, on_a_line, time_to_leave

import gosde_nb as go
from gosde_nb.problem.posing import posed
from gosde_nb.solvers.flux.shots import Heun
from gosde_nb.solvers.paths.step_bias import biases_among, warn_of_bias

STRIP = go.FirstExit(go.Interval(-1, 1), 0)
# The system, the goal, its exact mean, a good step, a bad one, and the cause that the warning names.
BIASED = {
    "stiff well": (LANDSCAPE, HIT, 5.678, 1e-3, 0.01, "force changes"),
    "friction": (go.Underdamped(lambda q: 0 * q.sum(), friction=100.0), STRIP, 51.5, 0.005, 0.1, "momentum"),
    "steep exit": (ORNSTEIN, go.FirstExit(go.Interval(-np.inf, 3), 0), 86.93, 0.01, 0.2, "strong force"),
    "growth": (go.SDE(lambda x: 5 * x, 0.1), go.TimeIntegral(jnp.sum, 1, 2), np.expm1(10) / 5, 1e-3, 0.01, "force"),
    "noise": (
        go.SDE(lambda x: 0 * x, lambda x: 2 * x),
        go.FirstExit(go.Interval(0.01, 9), 1),
        1.928,
        2e-3,
        0.04,
        "sigma",
    ),
}


def check_step(sde, goal, states, dt):
    warn_of_bias(biases_among(sde, goal, states, dt), dt)


@pytest.mark.parametrize("sde, goal, truth, good, bad, cause", BIASED.values(), ids=BIASED)
def test_only_the_biased_step_warns(sde, goal, truth, good, bad, cause):
    fine = go.moments(sde, goal, go.MonteCarlo(1000, good))
    assert abs(fine.mean - truth) < 0.03 * truth + 4 * fine.stderr
    with pytest.warns(go.AccuracyWarning, match=f"{cause}.*Lower dt"):
        coarse = go.moments(sde, goal, go.MonteCarlo(1000, bad))
    assert abs(coarse.mean - truth) > 0.1 * truth


def test_crossings_missed_without_the_bridge():
    with pytest.warns(go.AccuracyWarning, match="bridge=False"):
        assert go.moments(BROWNIAN, STRIP, go.MonteCarlo(4000, 0.03, bridge=False)).mean > 1.1


def test_heun_allows_a_longer_step_than_euler():
    states = np.linspace(-1, 1, 300)[:, None]
    spring = go.Parametric(lambda k, x: k * x @ x / 2, 40.0)
    check_step(Heun(spring), STRIP, states, 0.01)
    for sde, dt in ((go.Overdamped(spring), 0.01), (Heun(spring), 0.03)):
        with pytest.warns(go.AccuracyWarning, match="force changes"):
            check_step(sde, STRIP, states, dt)


def test_molecular_steps():
    """A light atom on a heavy one. The fastest frequency is 10, and the states are positions alone."""
    sde = go.Underdamped(lambda q: 45 * (q[0] - q[1]) ** 2, beta=40.0, friction=(0.1, 0.9), mass=(1.0, 9.0))
    goal = posed(sde, go.FirstExit(go.HalfSpace((1, 0), 1), (0, 0)))
    positions = np.random.default_rng(0).normal(0, 0.02, (20, 2))
    check_step(sde, goal, positions, 0.055)
    with pytest.warns(go.AccuracyWarning, match="force changes"):
        check_step(sde, goal, positions, 0.08)


def ridge(x):
    return 2 * x**2 + 5 * bump(x, 0.5, 0.01)


OVER_THE_RIDGE = go.FirstHit(go.Interval(1.0, np.inf), x0=0.0)


@pytest.mark.parametrize("solver", [go.MonteCarlo(200), go.ReactiveFlux(tolerance=0.08)], ids=["paths", "flux"])
@pytest.mark.filterwarnings("ignore:The transition is not rare")
def test_the_default_step_resolves_a_thin_barrier(solver):
    found = go.moments(on_a_line(ridge), OVER_THE_RIDGE, solver)
    assert_within(found.mean, time_to_leave(ridge, -4, 0, 1, reflect=True), found.stderr)


def test_a_given_step_that_jumps_a_thin_barrier_warns():
    with pytest.warns(go.AccuracyWarning, match="force changes.*Lower dt"):
        go.moments(on_a_line(ridge), OVER_THE_RIDGE, go.MonteCarlo(200, 1e-3))


@pytest.mark.parametrize("name", BIASED)
def test_the_default_step_is_a_good_one(name):
    sde, goal, truth, *_ = BIASED[name]
    found = go.moments(sde, goal, go.MonteCarlo())
    assert abs(found.mean - truth) < 0.03 * truth + 4 * found.stderr
