"""Every loss's value and gradient, against NumPy quadrature or a difference quotient."""

import jax.numpy as jnp
import numpy as np
import pytest
from cases import EXIT, WELL_VALUES, assert_within, difference, well, well_data, well_force

import gosde_nb as go

DATA, SOLVER = well_data(), go.MonteCarlo(500, 2e-3)
X, GRID = DATA.states[:, 0], np.linspace(-3.5, 3.5, 2001)
LONG = go.FirstExit(EXIT.region, -1, horizon=1000)


def gibbs(theta):
    weights = np.exp(-(GRID**4 - 2 * GRID**2 + theta * (GRID**3 / 3 + GRID**2 + GRID)))
    return weights / weights.sum()


def occupation(theta):
    """The Green's function of the exit from (−∞, 1], started at −1, times the grid's spacing."""
    x = np.linspace(-3, 1, 8001)
    energy = x**4 - 2 * x**2 + theta * (x**3 / 3 + x**2 + x)
    barrier = np.exp(energy) * (x >= -1) * np.where(np.isclose(x, -1), 0.5, 1)
    beyond = np.cumsum(barrier[::-1])[::-1] - barrier / 2 - barrier[-1] / 2
    return x, np.exp(-energy) * beyond * (x[1] - x[0]) ** 2


def entropy(theta, x):
    return (theta - 0.5) ** 2 * (x + 1) ** 4 / 4


def factor(theta):
    return 50 + WELL_VALUES[0.25][1] + (theta - 0.25) * WELL_VALUES[0.25][3]


def discrepancy(theta):
    points, weights = np.r_[GRID, X], np.r_[gibbs(theta), np.full(len(X), -1 / len(X))]
    return weights @ np.exp(-((points[:, None] - points) ** 2) / 2) @ weights


CASES = {
    "force": (lambda s: go.ForceMatching(), lambda t: 4 * entropy(t, X).mean()),
    "energy": (lambda s: go.EnergyMatching(), lambda t: np.var((t - 0.5) * (X**3 / 3 + X**2 + X))),
    "plain energy": (
        lambda s: go.EnergyMatching(centered=False),
        lambda t: np.mean(((t - 0.5) * (X**3 / 3 + X**2 + X)) ** 2),
    ),
    "rate": (lambda s: go.RelativeEntropyRate(), lambda t: entropy(t, X).mean()),
    "sum": (
        lambda s: sum([0.5 * go.ForceMatching(), go.RelativeEntropyRate() * 3]),
        lambda t: 5 * entropy(t, X).mean(),
    ),
}
WITH_SOLVER = {
    "reverse rate": (lambda s: go.RelativeEntropyRate("reverse", solver=s), lambda t: gibbs(t) @ entropy(t, GRID)),
    "goal": (lambda s: go.GoalOriented(LONG, s, 50), lambda t: 1000 * factor(t) * entropy(t, X).mean()),
    "reverse goal": (
        lambda s: go.GoalOriented(LONG, s, 50, "reverse"),
        lambda t: 1000 * factor(t) * (gibbs(t) @ entropy(t, GRID)),
    ),
    "reverse stopped": (
        lambda s: go.GoalOriented(LONG, s, 50, "reverse", "stopped"),
        lambda t: factor(t) * (occupation(t)[1] @ entropy(t, occupation(t)[0])),
    ),
    "observable": (
        lambda s: go.ObservableMatching(LONG, s, [5, 6], noise=0.5),
        lambda t: np.mean((4.21190 + 3.02415 * (t - 0.25) - np.array([5, 6])) ** 2) * 2,
    ),
    "discrepancy": (lambda s: go.MaximumMeanDiscrepancy(solver=s, bandwidth=1), discrepancy),
}


@pytest.mark.parametrize("make, exact", (CASES | WITH_SOLVER).values(), ids=CASES | WITH_SOLVER)
def test_without_sampling(make, exact):
    result = make(go.FEM())(well(0.25), DATA, reference=well(0.5))
    assert [result.value, result.gradient.theta] == pytest.approx([exact(0.25), difference(exact, 0.25)], rel=3e-5)


@pytest.mark.filterwarnings("ignore:The chains")
@pytest.mark.parametrize("make, exact", WITH_SOLVER.values(), ids=WITH_SOLVER)
def test_by_monte_carlo(make, exact):
    found = np.array(
        [make(SOLVER)(well(0.25), DATA, reference=well_force, key=key).gradient.theta for key in range(16)]
    )
    assert_within(found.mean(), difference(exact, 0.25), found.std(ddof=1) / 4)
    assert found.std() / 4 < 0.1 * abs(found.mean())


def test_losses_on_recorded_paths():
    paths = go.sample_paths(well(0.5), EXIT, go.MonteCarlo(4, 0.01))
    x, dx = (np.concatenate(a)[:, 0] for a in zip(*((path[:-1], np.diff(path, axis=0)) for path in paths.states)))

    def surprise(theta):
        drift = well_force(x) - (theta - 0.5) * (x + 1) ** 2
        return np.sum(drift**2 * 0.01 / 4 - drift * dx / 2) / 4

    def stopped(theta):
        return factor(theta) * entropy(theta, x).sum() * 0.01 / 4

    assert go.PathLikelihood()(well(0.25), paths).gradient.theta == pytest.approx(difference(surprise, 0.25))
    loss, longer = (
        go.GoalOriented(EXIT, go.FEM(), 50, form="stopped"),
        [np.r_[p[:-1], [[1.5], [0.0], [0.0]]] for p in paths.states],
    )
    for data in (paths, go.Paths(longer, 0.01)):
        assert loss(well(0.25), data, reference=well_force).gradient.theta == pytest.approx(
            difference(stopped, 0.25), rel=1e-5
        )


def test_reverse_rate_of_a_general_sde():
    """For the drift −kx against −x, with σ = 1, H = (k − 1)² / 4k."""
    sde, reference = go.SDE(go.Parametric(lambda k, x: -k * x, 2.0), 1), go.SDE(lambda x: -x, 1)
    exact = go.RelativeEntropyRate("reverse", solver=go.FEM(), x0=0)(sde, reference=reference)
    assert [exact.value, exact.gradient.params] == pytest.approx([1 / 8, 3 / 16], rel=1e-5)
    loss = go.RelativeEntropyRate("reverse", solver=go.MonteCarlo(dt=4e-3), x0=0)
    found = np.array([loss(sde, reference=reference, key=key).gradient.params for key in range(16)])
    assert_within(found.mean(), 3 / 16, found.std(ddof=1) / 4)


def test_force_error_outside_the_range_of_sigma():
    sde = go.SDE(go.Parametric(lambda k, x: -k * x, 1.0), jnp.array([[1.0], [0.0]]))
    with pytest.raises(ValueError, match="range of sigma"):
        go.RelativeEntropyRate()(sde, go.Dataset([[1, 1]], [[-1, 0]]))
