import jax.numpy as jnp
import numpy as np
import pytest
from cases import BROWNIAN, EXIT, HIT, LANDSCAPE, ORNSTEIN, WELL_VALUES, assert_within, difference, rotating, well

import gosde_nb as go


@pytest.mark.parametrize("theta", WELL_VALUES)
def test_double_well(theta):
    g = go.gradients(well(theta), EXIT, go.FEM())
    assert [g.moments.mean, g.moments.second, g.mean.theta, g.second.theta] == pytest.approx(
        WELL_VALUES[theta], rel=1e-5
    )


TRIANGLE = go.HalfSpace((0, -1), 0) & go.HalfSpace((3**0.5, 1), 3**0.5) & go.HalfSpace((-(3**0.5), 1), 3**0.5)
THIN_WALLS = go.LevelSet(lambda x: jnp.abs(jnp.abs(0.6 * x[0] + 0.8 * x[1]) - 1) - 1e-3)
KNOWN = {
    "mixture": (go.Overdamped(go.GaussianMixture()), EXIT, (18.5347, 677.700), 1e-5),
    "mixture start": (
        go.Overdamped(go.GaussianMixture((1, 1), (-1, -1), (0.75, 0.75))),
        EXIT,
        (76.0880, 11526.2),
        1e-5,
    ),
    "Ornstein-Uhlenbeck": (ORNSTEIN, go.FirstHit(go.Interval(1, 2), 0), (2.09340665, 10.2243792), 1e-6),
    "constant drift": (go.SDE(lambda x: 0 * x + 2, 1), go.FirstHit(go.Interval(1, np.inf), 0), (0.5, 0.375), 1e-6),
    "steep slope": (go.Overdamped(lambda x: -500 * x, 2), go.FirstHit(go.Interval(1, np.inf), 0), (0.002,), 1e-6),
    "beta 5": (well(0, 5), EXIT, (182.418,), 1e-5),
    "beta 10": (well(0, 10), EXIT, (25527.1,), 1e-5),
    "beta 20": (well(0, 20), EXIT, (5.49661e8,), 1e-5),
    "SI units": (go.SDE(lambda x: -1e11 * x, 2e-7**0.5), go.FirstHit(go.Interval(1e-9, 1), 0), (2.09340665e-11,), 1e-6),
    "indicator": (BROWNIAN, go.FirstExit(go.Interval(-1, 1), 0, integrand=lambda x: x > 0.31), (0.69**2 / 2,), 1e-5),
    "time integral": (go.SDE(lambda x: -x, 1), go.TimeIntegral(jnp.sum, 1, 2), (1 - np.exp(-2),), 1e-6),
    "Müller-Brown": (LANDSCAPE, HIT, (5.678, 62.72), 1e-3),
    "Müller-Brown as an SDE": (go.SDE(LANDSCAPE.force, 2**0.5), HIT, (5.678, 62.72), 1e-3),
    "ellipse": (BROWNIAN, go.FirstExit(go.Ellipse((0, 0), (2, 1)), (1, 0.3)), (0.8 * 0.66,), 1e-5),
    "triangle": (BROWNIAN, go.FirstExit(TRIANGLE, (0, 3**-0.5)), (2 / 9,), 1e-3),
    "endless strip": (BROWNIAN, go.FirstExit(go.Box((-1, -np.inf), (1, np.inf)), (0, 0)), (1, 5 / 3), 1e-3),
    "thin walls": (BROWNIAN, go.FirstHit(THIN_WALLS, (0.06, 0.08)), (0.999**2 - 0.01,), 1e-3),
    "ball": (BROWNIAN, go.FirstExit(go.Ball((0, 0, 0), 1), (0.2, 0, 0.1)), (0.95 / 3,), 1e-3),
}


@pytest.mark.parametrize("sde, goal, values, tolerance", KNOWN.values(), ids=KNOWN)
def test_known_moments(sde, goal, values, tolerance):
    result = go.moments(sde, goal, go.FEM())
    assert (result.mean, result.second)[: len(values)] == pytest.approx(values, rel=tolerance, abs=0)


def test_order_on_a_curved_boundary():
    """For a radial spring in a disc, the mean is Σ (1/2)ᵏ / (2 k k!)."""
    truth = sum(0.5**k / (2 * k * np.prod(np.arange(1.0, k + 1))) for k in range(1, 20))
    goal, cells = go.FirstExit(go.Ball((0, 0), 1), (0, 0)), np.array([6, 12, 24, 48])
    spring = go.Overdamped(lambda x: x @ x / 2)
    results = [go.moments(spring, goal, go.FEM(cells=n, tolerance=0.1)) for n in cells]
    errors = np.array([abs(result.mean - truth) for result in results])
    assert np.polyfit(np.log(cells), np.log(errors), 1)[0] < -2.5
    assert (errors < [result.stderr for result in results]).all()


@pytest.mark.filterwarnings("ignore:.*censored")
@pytest.mark.parametrize("horizon", [None, 0.5])
@pytest.mark.parametrize("kind", ["reversible", "rotating", "rotating fast"])
def test_adjoint_against_differences(kind, horizon):
    def system(p):
        return (
            go.Overdamped(go.Parametric(tilted, p))
            if kind == "reversible"
            else rotating((p, 40 if "fast" in kind else 2))
        )

    goal, solver = go.FirstExit(go.Ball((0, 0), 1), (0.2, 0.1), horizon, bump), go.FEM(cells=8, tolerance=10)
    solver = solver.adapted(system(1.0), goal)
    result = go.gradients(system(1.0), goal, solver)
    expected = difference(lambda p: [(m := go.moments(system(p), goal, solver)).mean, m.second], 1.0)
    assert [np.ravel(g.params)[0] for g in (result.mean, result.second)] == pytest.approx(expected, rel=1e-5)


def tilted(p, x):
    return p * (x @ x + x[0] ** 3)


def bump(x):
    return 1 + x[0] ** 2


def test_solvers_agree_on_a_rotating_drift():
    goal = go.FirstExit(go.Ball((0, 0), 1) & ~go.Ball((0.6, 0), 0.2), (-0.3, 0.1))
    exact, sampled = (go.gradients(rotating(), goal, solver) for solver in (go.FEM(), go.MonteCarlo(3000, 1e-3)))
    assert_within(sampled.moments.mean, exact.moments.mean, sampled.moments.stderr)
    assert_within(sampled.moments.second, exact.moments.second, sampled.moments.second_stderr)
    assert_within(sampled.mean.params, exact.mean.params, sampled.stderr.params)
    assert_within(sampled.second.params, exact.second.params, sampled.second_stderr.params)


def test_fields_in_a_disc():
    solution, x = (
        go.FEM().solve(BROWNIAN, go.FirstExit(go.Ball((0, 0), 1), (0, 0))),
        np.array([[0.3, 0.4], [-0.7, 0.1]]),
    )
    radius = np.linalg.norm(x, axis=1)
    assert solution(x) == pytest.approx((1 - radius**2) / 2, rel=1e-4)
    assert solution.gradient(x) == pytest.approx(-x, abs=1e-3)
    assert solution.occupation(x) == pytest.approx(-np.log(radius) / np.pi, rel=1e-2)


def test_warnings_for_a_small_box_or_mesh():
    with pytest.warns(go.AccuracyWarning, match="box matters"):
        assert go.moments(well(0.5), EXIT, go.FEM(go.Interval(-1.2, 1))).stderr > 0.1
    with pytest.warns(go.AccuracyWarning, match="mesh matters"):
        assert go.moments(well(0.5, 4), EXIT, go.FEM(cells=10)).mean > 0


@pytest.mark.parametrize(
    "sde, goal, solver",
    [
        (go.SDE(lambda x: -x, [1, 0]), HIT, go.FEM()),
        (go.Underdamped(go.DoubleWell(0.5)), go.FirstExit(EXIT.region, (-1, 0)), go.FEM()),
        (BROWNIAN, go.FirstExit(go.Ball([0] * 4, 1), [0] * 4), go.FEM()),
        (LANDSCAPE, HIT, go.FEM(cells=5000)),
    ],
)
def test_refusals_point_to_monte_carlo(sde, goal, solver):
    with pytest.raises(ValueError, match="MonteCarlo"):
        go.moments(sde, goal, solver)


@pytest.mark.parametrize("sde", [BROWNIAN, well(0, 1000), go.SDE(lambda x: 0 * x - 1, 1)])
def test_infinite_or_unresolvable_times_raise(sde):
    with pytest.raises(go.NumericalError, match="horizon"):
        go.moments(sde, EXIT, go.FEM())


def test_a_horizon_of_a_few_mean_times_still_counts():
    """Brownian motion on (−1, 1) survives to t with the chance (4/π) exp(−π²t/8), once t is above 2."""
    lost = 32 / np.pi**3 * np.exp(-(np.pi**2) * 5 / 8)
    result = go.moments(BROWNIAN, go.FirstExit(go.Interval(-1, 1), 0, horizon=5), go.FEM())
    assert 1 - result.mean == pytest.approx(lost, rel=1e-2)


def test_a_kept_mesh_is_coarser_and_says_so():
    fresh, kept = (go.moments(well(0.5), EXIT, solver) for solver in (go.FEM(), go.FEM().adapted(well(0.5), EXIT)))
    assert abs(kept.mean - fresh.mean) < kept.stderr < 5 * fresh.stderr
