"""Wells that paths seldom enter, and barriers of any height, against quadrature and finite volumes."""

import jax.numpy as jnp
import numpy as np
import pytest
from cases import EXIT, assert_within, difference, well
from lines import bump, on_a_line, time_to_leave
from random_landscapes import numbered

import gosde_nb as go


def trap_behind(barrier, depth=7):
    def energy(x):
        wells = 4 * bump(x, 0, 0.4) + depth * bump(x, -2.2, 0.4)
        return 7 * bump(x, 1, 0.3) + barrier * bump(x, -1, 0.3) - wells + 0.3 * ((x + 0.5) / 2) ** 10

    return energy


def second_exit(x):
    return 4 * bump(x, 1, 0.25) + 4 * bump(x, -1, 0.25) - 21 * bump(x, -2.4, 0.35)


PAST_THE_TRAP = go.FirstHit(go.Interval(1.8, np.inf), x0=0.0)


@pytest.mark.parametrize("barrier", [36, 150])
def test_a_mesh_holds_a_trap_behind_any_barrier(barrier):
    found = go.moments(on_a_line(trap_behind(barrier)), PAST_THE_TRAP, go.FEM())
    assert found.mean == pytest.approx(time_to_leave(trap_behind(barrier), -4, 0, 1.8, reflect=True), rel=1e-4)


@pytest.mark.parametrize("horizon", [None, 1e13])
def test_a_mesh_holds_the_second_exit_of_a_deep_well(horizon):
    found = go.moments(on_a_line(second_exit), go.FirstExit(go.Interval(-3.6, 1.5), 0.0, horizon), go.FEM())
    assert found.mean == pytest.approx(time_to_leave(second_exit, -3.6, 0, 1.5), rel=1e-4)


def test_a_trap_needs_no_potential():
    sde = go.SDE(on_a_line(trap_behind(36)).force, 2**0.5)
    truth = time_to_leave(trap_behind(36), -4, 0, 1.8, reflect=True)
    assert go.moments(sde, PAST_THE_TRAP, go.FEM(tolerance=1e-4)).mean == pytest.approx(truth, rel=1e-3)


def test_a_chance_that_a_deep_well_decides():
    """Half of the paths fall into the well, and leave it by its far side."""
    race = go.HitsBefore(go.Interval(1.5, np.inf), go.Interval(-np.inf, -3.6), x0=0.0)
    x = np.linspace(-3.6, 1.5, 200_001)
    resistance = np.exp(second_exit(x))
    truth = resistance[x < 0].sum() / resistance.sum()
    assert go.moments(on_a_line(second_exit), race, go.FEM()).mean == pytest.approx(truth, rel=1e-4)


@pytest.mark.parametrize("beta", [60, 250])
def test_moments_and_gradients_at_any_barrier(beta):
    def exact(theta):
        def energy(x):
            return beta * (x**4 - 2 * x**2 + theta * (x**3 / 3 + x**2 + x))

        return beta * time_to_leave(energy, -1.5, -1, 1, reflect=True)

    found = go.gradients(well(0.1, beta), EXIT, go.FEM())
    assert [found.moments.mean, found.moments.second] == pytest.approx([exact(0.1), 2 * exact(0.1) ** 2], rel=1e-4)
    assert found.mean.theta == pytest.approx(difference(exact, 0.1, 1e-5), rel=1e-3)


def test_a_high_barrier_in_the_plane():
    """The second coordinate is a spring of its own, and the axes are turned."""

    def potential(x):
        along, across = 0.8 * x[0] + 0.6 * x[1], 0.8 * x[1] - 0.6 * x[0]
        return 80 * (along**2 - 1) ** 2 + 100 * across**2

    goal = go.FirstExit(go.HalfSpace((0.8, 0.6), 0.8), x0=(-0.8, -0.6))
    truth = time_to_leave(lambda x: 80 * (x**2 - 1) ** 2, -1.6, -1, 0.8, reflect=True)
    assert go.moments(go.Overdamped(potential), goal, go.FEM()).mean == pytest.approx(truth, rel=3e-3)


def test_the_map_holds_a_trap_behind_a_high_barrier():
    found = go.moments(on_a_line(trap_behind(36)), PAST_THE_TRAP, go.ReactiveFlux(tolerance=0.08))
    assert_within(found.mean, time_to_leave(trap_behind(36), -4, 0, 1.8, reflect=True), found.stderr)
    assert found.stderr < 0.1 * found.mean


def in_a_row(x):
    wells = jnp.exp(-((x[0] - jnp.array([-1.3, 0, 1.25])) ** 2 + x[1] ** 2) / 0.245)
    return 0.3 * (x @ x) ** 2 + 3 * x[1] ** 2 - jnp.array([12, 12, 28]) @ wells


def test_a_deep_well_beyond_the_target():
    """By finite volumes the time is 266, and without the last well 52."""
    goal = go.FirstHit(go.Ball((0, 0), 0.25), x0=(-1.25, 0))
    assert go.moments(go.Overdamped(in_a_row), goal, go.FEM()).mean == pytest.approx(266, rel=0.01)
    found = go.moments(go.Overdamped(in_a_row), goal, go.ReactiveFlux(tolerance=0.08))
    assert found.stderr < 0.1 * found.mean
    assert_within(found.mean, 266, found.stderr)


@pytest.mark.heavy
def test_paths_that_skip_a_well_on_the_way_out_of_a_trap():
    """They are under one in a hundred, and without them the time is 12% short."""
    problem = numbered(34)[0]
    found = go.moments(*problem.posed(0), go.ReactiveFlux(tolerance=0.025))
    assert_within(found.mean, go.moments(*problem.posed(0), go.FEM()).mean, found.stderr)


@pytest.mark.parametrize("springs", [0, 3])
def test_monte_carlo_names_a_trap_that_no_path_enters(springs):
    def potential(x):
        heights = 2 * bump(x[0], 0.5, 0.2) + 13 * bump(x[0], -0.6, 0.2) - 4 * bump(x[0], -1.4, 0.2)
        return heights + ((x[0] + 0.4) / 1.5) ** 10 + x[1:] @ x[1:]

    axis = np.eye(1 + springs)[0]
    with pytest.warns(go.AccuracyWarning, match=r"deep well near \[-1.4"):
        go.moments(go.Overdamped(potential), go.FirstExit(go.HalfSpace(axis, 1), 0 * axis), go.MonteCarlo(100))


def two_exits(wall, x):
    return 9 * bump(x[0], 1, 0.3) + 7 * bump(x[0], -1, 0.3) - 2 * bump(x[0], 0, 0.4) + wall * bump(x[0], -1, 0.12)


@pytest.mark.parametrize("solver", [go.FEM(), go.ReactiveFlux(tolerance=0.1)], ids=["FEM", "ReactiveFlux"])
def test_forces_alone_show_a_blocked_exit(solver):
    """The same wall in the reference too is no cause for doubt."""
    blocked, goal = go.Overdamped(go.Parametric(two_exits, 16.0)), go.FirstExit(go.Interval(-1.7, 1.7), x0=0.0)

    def reference(wall):
        return lambda x: -difference(lambda y: two_exits(wall, y), x) * np.ones(1)

    with pytest.warns(go.AccuracyWarning, match="blocks a way out"):
        assert not go.certify(blocked, reference(0.0), goal, solver).reliable
    assert go.certify(blocked, reference(16.0), goal, solver).reliable
