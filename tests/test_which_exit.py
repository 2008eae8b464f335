"""The chance of reaching a target before a rival."""

import numpy as np
import pytest
from cases import BROWNIAN, assert_within, difference, well, well_force
from scipy.integrate import quad

import gosde_nb as go

RIGHT = go.Interval(1, np.inf)
LEFT = go.Interval(-np.inf, -1)
RACE = go.HitsBefore(RIGHT, LEFT, 0.4)
RARE = go.HitsBefore(RIGHT, LEFT, -0.9)
SHIELDING = go.HitsBefore(go.Interval(1, 2), go.Interval(3, 4), 0)


def exact(theta, beta, x0):
    """In one dimension the committor is a ratio of two integrals of exp(βV)."""

    def up_to(end):
        return quad(lambda x: np.exp(beta * (x**4 - 2 * x**2 + theta * (x**3 / 3 + x**2 + x))), -1, end)[0]

    return up_to(x0) / up_to(1)


@pytest.mark.parametrize("beta", [1.0, 15.0, 60.0])
def test_chance_and_gradient_on_a_mesh(beta):
    result = go.gradients(well(0.0, beta), RARE, go.FEM())
    slope = difference(lambda theta: exact(theta, beta, -0.9), 0.0, 1e-5)
    assert [result.moments.mean, result.moments.second] == pytest.approx([exact(0, beta, -0.9)] * 2, rel=1e-5, abs=0)
    assert [result.mean.theta, result.second.theta] == pytest.approx([slope] * 2, rel=1e-4, abs=0)


def test_one_in_ten_million_in_a_plane():
    """The second coordinate is independent of the first, so it does not change the chance."""
    sde = go.Overdamped(lambda x: (x[0] ** 2 - 1) ** 2 + 2 * x[1] ** 2, beta=15)
    solution = go.FEM().solve(sde, go.HitsBefore(go.HalfSpace((-1, 0), -1), go.HalfSpace((1, 0), -1), (-0.9, 0.1)))
    assert solution.moments.mean == pytest.approx(exact(0, 15, -0.9), rel=0.01, abs=0)
    assert solution([(-2, 0), (0, 0), (2, 0)]) == pytest.approx([0, 0.5, 1], abs=0.01)
    assert "committor" in solution.plot().figure.axes[1].get_ylabel()


def test_paths_and_their_gradient():
    result = go.gradients(well(0.5), RACE, go.MonteCarlo(10_000, 2e-3))
    chance = exact(0.5, 1, 0.4)
    assert_within(result.moments.mean, chance, result.moments.stderr)
    assert result.moments.stderr == pytest.approx(np.sqrt(chance * (1 - chance) / 10_000), rel=0.02)
    slope = difference(lambda theta: exact(theta, 1, 0.4), 0.5)
    assert_within([result.mean.theta, result.second.theta], slope, result.stderr.theta)


@pytest.mark.parametrize("x0", [-0.4, 0.4])
def test_both_boundaries_have_a_bridge(x0):
    """A boundary without one lies 0.13 farther out at this step, which is ten standard errors in the chance."""
    result = go.moments(BROWNIAN, go.HitsBefore(RIGHT, LEFT, x0), go.MonteCarlo(100_000, 0.05))
    assert_within(result.mean, (x0 + 1) / 2, result.stderr)


def test_a_chance_too_small_for_paths_is_not_an_exact_zero():
    with pytest.warns(go.AccuracyWarning, match="Too few paths.*FEM"):
        result = go.moments(well(0.0, 15.0), RARE, go.MonteCarlo(100))
    assert result.mean + 2 * result.stderr > 0.02


@pytest.mark.parametrize("solver", [go.FEM(), go.MonteCarlo()])
def test_overlap_and_a_start_in_either_region(solver):
    with pytest.raises(ValueError, match="overlap"):
        go.moments(BROWNIAN, go.HitsBefore(go.Interval(1, 3), go.Interval(2, 4), 0), solver)
    assert [go.moments(BROWNIAN, go.HitsBefore(RIGHT, LEFT, x0), solver).mean for x0 in (2, -2)] == [1, 0]


def test_a_shielded_target_and_paths_that_never_arrive():
    with pytest.warns(go.AccuracyWarning, match="shields"):
        assert go.moments(well(0.0), go.HitsBefore(go.Interval(2, 3), go.Interval(1, 1.5), 0), go.FEM()).mean == 0
    with pytest.raises(go.NumericalError, match="never reach"):
        go.moments(go.SDE(lambda x: 0 * x - 0.03, 1.0), SHIELDING, go.FEM())
    assert go.moments(BROWNIAN, SHIELDING, go.FEM(tolerance=1e-3)).mean == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("theta, beta, goal", [(0.6, 1.0, RACE), (0.51, 10.0, RARE)], ids=["even", "small"])
def test_certified_on_a_mesh(theta, beta, goal):
    truth = exact(0.5, beta, goal.x0[0])
    found = go.certify(well(theta, beta), well_force, goal, go.FEM())
    assert found.reliable and found.interval[0] < truth < found.interval[1]
    assert abs(found.estimate - truth) < abs(found.uncorrected - truth) / 10


def test_certified_by_paths():
    found = go.certify(well(0.6), well_force, RACE, go.MonteCarlo(1000, 2e-3))
    assert found.reliable and 0.4 < found.interval[0] < exact(0.5, 1, 0.4) < found.interval[1] < 0.8
