"""Every loss's value and gradient, against NumPy quadrature or a difference quotient."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from cases import (
    EXIT,
    RACE,
    WELL_VALUES,
    assert_within,
    difference,
    oscillator,
    pushed,
    spring_energy,
    well,
    well_data,
    well_force,
)
from scipy.stats import norm

import gosde_nb as go
from gosde_nb._core.keys import as_key
from gosde_nb.losses.goal_oriented import divergence_factor
from gosde_nb.losses.interface import Evidence
from gosde_nb.losses.other_losses import own_kernel_means
from gosde_nb.solvers.interface import Solver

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
        lambda s: 2 * sum([0.5 * go.ForceMatching(), go.RelativeEntropyRate() * 7]),
        lambda t: 2 * (0.5 * 4 + 7) * entropy(t, X).mean(),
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


def chance(k):
    return 1 / (1 + np.exp(-2 * k))


ON_A_CHANCE = {  # against a reference with the drift 1
    "rate": (lambda s: go.GoalOriented(RACE, s, 0.9), lambda k: (0.9 + chance(k)) * (k - 1) ** 2 / 2),
    "stopped": (
        lambda s: go.GoalOriented(RACE, s, 0.9, "reverse", "stopped"),
        lambda k: (0.9 + chance(k)) * (k - 1) ** 2 / 2 * np.tanh(k) / k,
    ),
    "observable": (lambda s: go.ObservableMatching(RACE, s, 0.9), lambda k: (chance(k) - 0.9) ** 2 / 2),
}


@pytest.mark.parametrize("make, exact", ON_A_CHANCE.values(), ids=ON_A_CHANCE)
def test_losses_on_a_chance(make, exact):
    result = make(go.FEM())(pushed(0.3), go.Dataset([0.0], [1.0]), reference=pushed(1.0))
    assert [result.value, result.gradient.params] == pytest.approx([exact(0.3), difference(exact, 0.3)], rel=3e-5)


def test_the_factors_of_a_product_have_their_own_keys():
    """From the same paths they would be correlated, and their product biased."""
    keys = []

    def noting(question):
        def method(self, *arguments):
            keys.append(tuple(jax.random.key_data(as_key(arguments[-1])).tolist()))
            return question(go.FEM(), *arguments)

        return method

    class Noting(Solver):
        moments = noting(go.FEM.moments)
        gradients = noting(go.FEM.gradients)
        occupation = noting(go.FEM.occupation)
        invariant = noting(go.FEM.invariant)

    losses = [WITH_SOLVER[name][0](Noting()) for name in ("reverse goal", "reverse stopped", "observable")]
    for loss in losses:
        keys.clear()
        loss(well(0.25), reference=well(0.5))
        assert len(set(keys)) == len(keys) == 2


def test_the_solver_for_rare_transitions_has_no_stopped_divergence():
    loss = go.GoalOriented(EXIT, go.ReactiveFlux(2e-3), 1e6, "reverse", "stopped")
    with pytest.raises(ValueError, match="solver is a ReactiveFlux.*form='rate'"):
        loss(well(0.45, beta=5), reference=well(0.5, beta=5))


def test_the_two_terms_of_the_gradient():
    details = go.GoalOriented(LONG, go.FEM(), 50)(well(0.25), DATA).details
    rate = entropy(0.25, X).mean()
    expected = [rate, rate * WELL_VALUES[0.25][3], factor(0.25) * 2 * rate / 0.25]
    assert [details[name] for name in ("H", "G1", "G2")] == pytest.approx(expected, rel=3e-5)


def test_recorded_paths_with_drawn_momenta():
    """Until the horizon, the stopped divergence is the mean of Σ q² dt / (4 friction)."""
    times = np.linspace(0, 1, 101)
    flights = [np.c_[momentum * times, momentum + 0 * times] for momentum in (-1.0, 2.0)]
    paths = go.Paths(flights, 0.01, [0 * path[:, :1] for path in flights])
    loss = go.GoalOriented(go.TimeIntegral(jnp.size, 0, horizon=0.5), go.MonteCarlo(), 2, form="stopped")
    loss = loss.adapted(oscillator(1.0))
    expected = np.sum(np.array(flights)[:, :50, 0] ** 2) * 0.01 / 4e-3 / 2
    assert divergence_factor(loss, oscillator(1.0), Evidence(paths, None), 0)[0] == pytest.approx(expected)
    with pytest.raises(ValueError, match="Path 0 of data starts at"):
        loss(oscillator(1.0), go.Paths([path + 1 for path in flights], 0.01, paths.forces))


def test_the_discrepancy_leaves_out_pairs_from_one_chain():
    """Two chains, each stuck at one point, ten widths apart: only the pairs between them count, and those are 0."""
    x = np.array([[0.0], [0.0], [10.0], [10.0]])
    assert own_kernel_means(x, np.full(4, 0.25), np.array([0, 0, 1, 1]), 1.0).max() < 1e-20


def test_unknown_energies_are_left_out():
    known = np.arange(len(DATA)) % 3 > 0
    gappy = go.Dataset(DATA.states, DATA.forces, np.where(known, DATA.energies, np.nan))
    expected = np.var(0.25 * (X**3 / 3 + X**2 + X)[known])
    assert go.EnergyMatching()(well(0.25), gappy).value == pytest.approx(expected)


def test_the_likelihood_of_a_step_with_inertia():
    """A kick, an Ornstein-Uhlenbeck step and a kick make the momentum Gaussian. Mass is 2, friction 4, and dt 1/2."""
    sde = go.Underdamped(go.Parametric(spring_energy, 3.0), beta=0.5, friction=4.0, mass=2.0)
    decay = np.exp(-1)
    kick = -3 * (1 + 0.25 * 0.8 / 2) * 0.25
    spread = np.sqrt(2 / 0.5 * (1 - decay**2))
    expected = norm.logpdf(-0.4, decay * 0.8, spread) - norm.logpdf(-0.4, decay * (0.8 + kick) + kick, spread)
    assert go.PathLikelihood()(sde, go.Paths([[(1.0, 0.8), (1.05, -0.4)]], 0.5)).value == pytest.approx(expected)


def test_the_default_bandwidth_is_the_median_distance():
    states = [-1.0, -0.5, 1.0]
    values = [go.MaximumMeanDiscrepancy(states, solver=go.FEM(), bandwidth=b)(well(0.25)).value for b in (None, 1.5)]
    assert values[0] == pytest.approx(values[1])


def test_the_stopped_loss_refuses_paths_that_end_too_soon():
    paths = go.Paths([[-1.0, -0.9, -1.05]], 0.01, [[0.0, 0.0, 0.0]])
    with pytest.raises(ValueError, match="1 of the 1 paths of data end before"):
        go.GoalOriented(EXIT, go.FEM(), 50, form="stopped")(well(0.5), paths)
