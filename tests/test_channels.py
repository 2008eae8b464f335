"""Landscapes with several ways across, against quadrature, finite elements and direct simulation."""

import jax.numpy as jnp
import numpy as np
import pytest
from cases import EXIT, assert_within, well
from random_landscapes import numbered

import gosde_nb as go
from gosde_nb.landscape.exploring import begin_map, explore, unseen_share
from gosde_nb.landscape.surface import Surface

SOLVER = go.ReactiveFlux(2e-4, tolerance=0.04)


def by_quadrature(energy, end):
    """The overdamped time from −1 up to `end` at β = 1."""
    x, step = np.linspace(-2, end, 40_001, retstep=True)
    weights = np.exp(-np.asarray(energy(x), float))
    return np.sum((np.cumsum(weights) / weights)[x > -1]) * step**2


def assert_right(found, truth, error=0.0):
    assert found.stderr < 0.06 * found.mean
    assert_within(found.mean, truth, np.hypot(found.stderr, error))


def flips(heights, x):
    """Each coordinate has a double well of its own."""
    return heights @ (x**2 - 1) ** 2


def flipping(*heights):
    return go.Overdamped(go.Parametric(flips, np.array(heights, float)))


def flip_rate(height, end=0.8):
    return 1 / by_quadrature(lambda x: height * (x**2 - 1) ** 2, end)


def test_the_rates_of_two_targets_add():
    """The higher barrier has the nearer target."""
    either = go.HalfSpace([-1, 0], -1.0) | go.HalfSpace([0, -1], -0.3)
    found = go.moments(flipping(20, 22), go.FirstHit(either, x0=[-1, -1]), SOLVER)
    assert_right(found, 1 / (flip_rate(20, 1.0) + flip_rate(22, 0.3)))


def test_every_way_out_has_its_rate(tmp_path):
    found = SOLVER.solve(flipping(20, 21.5), go.Escape([-1, -1]))
    go.save(tmp_path / "transition", found)
    channels = go.load(tmp_path / "transition").channels
    assert np.allclose([each.barrier for each in channels], [20, 21.5], atol=1e-3)
    assert np.allclose([each.product for each in channels], [[1, -1], [-1, 1]], atol=1e-2)
    for channel in channels:
        assert channel.stderr < 0.15 * channel.rate
        assert_within(channel.rate, flip_rate(channel.barrier), channel.stderr)
    assert_right(found.moments, 1 / (flip_rate(20) + flip_rate(21.5)))


def test_a_certificate_corrects_each_channel():
    """The surrogate has the two barriers in the wrong order."""
    found = go.certify(flipping(20.5, 20), flipping(20, 20.7), go.Escape([-1, -1]), SOLVER)
    assert found.reliable and "channel" in found.limit
    assert found.channels[0].product[0] > 0.9
    for channel, height in zip(found.channels, (20, 20.7), strict=True):
        assert channel.rate == pytest.approx(flip_rate(height), rel=0.2)


@pytest.mark.parametrize("solver, share", [(go.FEM(), 0.01), (go.MonteCarlo(1600, 2e-3), 0.1), (go.Harmonic(), 0.15)])
def test_escape_with_other_solvers(solver, share):
    assert go.moments(flipping(5), go.Escape(-1), solver).mean == pytest.approx(1 / flip_rate(5), rel=share)


@pytest.mark.parametrize("mass, friction", [(1.0, 0.5), (3.0, 4.0)])
def test_the_harmonic_rate_is_that_of_kramers(mass, friction):
    top, floor, damping = np.sqrt(4 / mass), np.sqrt(8 / mass), friction / mass / 2
    rate = (np.hypot(damping, top) - damping) / top * floor / (2 * np.pi) * np.exp(-30)
    found = go.moments(go.Underdamped(go.DoubleWell(0.0), 30.0, friction, mass), go.Escape(-1), go.Harmonic())
    assert found.mean * rate == pytest.approx(1, rel=0.01)


def test_the_harmonic_rate_warns_of_a_soft_mode():
    sde = go.Overdamped(lambda x: 20 * (x[0] ** 2 - 1) ** 2 + 0.01 * x[1] ** 2 + x[1] ** 4)
    with pytest.warns(go.AccuracyWarning, match="soft"):
        go.moments(sde, go.Escape([-1, 0]), go.Harmonic())


def test_a_flat_top_is_one_channel():
    """Its curvature is zero, so each search stops at another place on it."""
    found = SOLVER.solve(go.Overdamped(lambda x: 20 * (x[0] ** 4 - 1) ** 2), go.Escape(-1))
    assert len(found.channels) == 1
    assert_right(found.moments, by_quadrature(lambda x: np.minimum(20 * (x**4 - 1) ** 2, 500), 0.8))


def test_two_ways_round_a_ring():
    """The lower barrier comes early on its arc, and the higher one late on the other."""

    def ring(x):
        squared = x @ x + 1e-9
        places = np.array([[-0.6, 0.8], [0.6, -0.8]])
        bumps = np.array([11, 15]) @ jnp.exp(8 * (places @ x / jnp.sqrt(squared) - 1))
        return 40 * (squared - 1) ** 2 + bumps * squared / (0.1 + squared)

    sde, goal = go.Overdamped(ring), go.FirstHit(go.Ball([1, 0], 0.3), x0=[-1, 0])
    assert_right(go.moments(sde, goal, SOLVER), go.moments(sde, goal, go.FEM(tolerance=0.01)).mean)


@pytest.mark.parametrize("number", [0, 1, pytest.param(4, marks=pytest.mark.heavy)])
def test_random_landscapes(number):
    problem, hidden = numbered(number)
    solver = go.ReactiveFlux(0.1 / problem.curvature, tolerance=0.05)
    assert_right(go.moments(*problem.posed(hidden, number), solver), go.moments(*problem.posed(0), go.FEM()).mean)


def test_unequal_masses_against_direct_simulation():
    """The barrier lies across both axes, so each mass changes the rate."""
    sde = go.Underdamped(
        lambda q: ((q[0] + q[1]) ** 2 / 2 - 1) ** 2 + (q[0] - q[1]) ** 2, 5.5, friction=2.0, mass=np.array([3.0, 8.0])
    )
    goal = go.FirstHit(go.HalfSpace([-1, -1, 0, 0], -1.2), x0=[-(0.5**0.5)] * 2)
    direct = go.moments(sde, goal, go.MonteCarlo(800, 0.08))
    assert_right(go.moments(sde, goal, go.ReactiveFlux(0.08)), direct.mean, direct.stderr)


def test_a_start_high_on_the_back_wall():
    """With 36 kT and light friction, every path flies over the barrier of 12 kT at once."""
    sde = go.Underdamped(lambda q: 12 * (q[0] ** 2 - 1) ** 2, friction=0.3)
    goal = go.FirstHit(go.Interval(0.7, np.inf), x0=-1.65)
    with pytest.warns(go.AccuracyWarning, match="not in the well"):
        found = go.moments(sde, goal, go.ReactiveFlux(0.005))
    assert found.mean == pytest.approx(go.moments(sde, goal, go.MonteCarlo(400, 0.005)).mean, rel=0.05)


def test_a_narrow_bump_on_the_top():
    """Only states with the weight of the transition paths give the bump its due."""

    def bumped(x):
        return 10 * (x**2 - 1) ** 2 + 1.2 * jnp.exp(-((x / 0.08) ** 2) / 2)

    reference = go.Overdamped(lambda x: bumped(x[0]) / 10, 10.0)
    found = go.certify(well(0.0, 10.0), reference, EXIT, go.ReactiveFlux(2e-3, tolerance=0.02), budget=2000)
    truth = 10 * by_quadrature(bumped, 1.0)
    low, high = np.array(found.interval) / truth
    assert low < 1 and 0.97 < high < 1.14  # On a line the bracket's upper end is exact, and the margin adds 5%.


@pytest.mark.parametrize("in_forces, in_energies", [(1.2, 1.0), (1.0, 0.8)])
def test_energies_that_contradict_the_forces(in_forces, in_energies):
    def reference(x):
        return {"energy": in_energies * (x[0] ** 2 - 1) ** 2, "forces": in_forces * (4 * x - 4 * x**3)}

    with pytest.warns(go.AccuracyWarning, match="energies and forces disagree"):
        assert not go.certify(well(0.0, 10.0), reference, EXIT, go.ReactiveFlux(5e-3, tolerance=0.06)).reliable


def test_regions_that_overlap_out_of_reach():
    """The sides of a square share its outer corners. By symmetry each pair is as likely as the other."""
    across, up = ~go.Box((-1, -np.inf), (1, np.inf)), ~go.Box((-np.inf, -1), (np.inf, 1))
    found = go.moments(go.SDE(lambda x: 0 * x, 1.0), go.HitsBefore(across, up, x0=(0, 0)), go.FEM())
    assert found.mean == pytest.approx(0.5, rel=0.01)


def test_the_unseen_share():
    """A low saddle that was found only once means that others may be missing."""
    random = np.random.default_rng(0)
    landscape = explore(begin_map(Surface(flipping(20, 20, 20)), -np.ones(3), random), random)
    assert len(landscape.links) == 3 and unseen_share(landscape, 0) < 0.05
    landscape.links[0].hits = 1
    assert unseen_share(landscape, 0) > 0.3


@pytest.mark.heavy
def test_the_seven_discs_have_4_minima_and_19_saddles():
    from landscapes import discs

    assert [len(each) for each in discs().values()] == [4, 19]
