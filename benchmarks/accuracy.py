"""How good are the losses, refine and certify? Every surrogate is scored by finite elements."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from recording import run

import gosde_nb as go
from gosde_nb._core.arrays import Array
from gosde_nb.learning.refit import refit
from gosde_nb.problem.systems import System
from gosde_nb.studies.setups import HIT, LANDSCAPE, labelled, muller_brown_set

PAPERS_LOSS = go.GoalOriented(HIT, go.MonteCarlo(100, 0.01), second_moment_bound=63.0)
CALLS = 100, 300, 1000


def mean_time(sde: System) -> float:
    try:
        return go.moments(sde, HIT, go.FEM()).mean
    except go.NumericalError:
        return np.inf


def sample(name: str, size: int, key: int) -> go.Dataset:
    """From the Gibbs measure ("A"), or its deepest well ("B")."""
    return muller_brown_set(name, 10_000)[np.random.default_rng(key).choice(10_000, size, replace=False)]


def network(data: go.Dataset, key: int) -> go.Overdamped:
    return go.Overdamped(go.MLP.for_data(data, key=key))


def one_well() -> Any:
    """Both losses on 1,000 forces from one well, and whether certify trusts the force-matching fit."""
    rows = []
    for key in range(5):
        data = sample("B", 1000, key)
        force, goal = (
            go.fit(network(data, key), loss, data, key=key, batch_size=len(data), progress=False).sde  # by Adam
            for loss in (go.ForceMatching(), PAPERS_LOSS)
        )
        trusted = sum(go.certify(force, LANDSCAPE, HIT, go.FEM(), key=again).reliable for again in range(4))
        rows.append({"force": mean_time(force), "goal": mean_time(goal), "certified": 4, "trusted": trusted})
    return {"truth": mean_time(LANDSCAPE), "runs": rows}


def refinement() -> Any:
    """200 one-well forces and 800 chosen ones, then 300 to certify."""
    rows = []
    for key in range(5):
        data = sample("B", 200, key)
        start = time.perf_counter()
        sde = go.refine(
            network(data, key), LANDSCAPE, HIT, go.FEM(), budget=800, data=data, key=key, progress=False
        ).sde
        seconds = time.perf_counter() - start
        found = go.certify(sde, LANDSCAPE, HIT, go.FEM(), key=100 + key, second_moment_bound=63.0)
        fields = ("uncorrected", "estimate", "interval", "reliable", "bound")
        rows.append({"seconds": seconds} | {name: getattr(found, name) for name in fields})
    return {"truth": mean_time(LANDSCAPE), "runs": rows}


def rotating_drift(x: Array) -> Array:
    downhill = jnp.array([4 * x[0] * (1 - x[0] ** 2), -3 * x[1]])
    return downhill + 0.7 * jnp.array([-downhill[1], downhill[0]])


def varying_noise(x: Array) -> Array:
    return jnp.array([[1 + 0.2 * jnp.tanh(x[1]), 0.2], [0.0, 1 + 0.2 * jnp.sin(x[0])]])


EXIT = go.FirstExit(go.Interval(-np.inf, 1), x0=-1)
SYSTEMS: dict[str, Any] = {
    "double well, β = 2": (go.Overdamped(go.DoubleWell(0.5), beta=2), EXIT),
    "Gaussian mixture": (go.Overdamped(go.GaussianMixture()), EXIT),
    "Müller-Brown": (LANDSCAPE, HIT),
    "rotating, varying noise": (go.SDE(rotating_drift, varying_noise), go.FirstHit(go.Ball((1, 0), 0.4), x0=(-1, 0))),
}


def with_waves(params: Any, x: Array) -> Array:
    model, amplitudes, frequencies, phases = params
    return model(x) + jnp.cos(frequencies @ x + phases) @ amplitudes


def perturbed(reference: System, dim: int, random: np.random.Generator) -> System:
    """The reference plus eight random waves of a random size and wavelength: in the potential, or else in the drift."""
    size, length = np.exp(random.uniform(np.log([0.02, 0.25]), np.log([2.0, 1.5])))
    amplitudes = size / 2 * random.normal(size=(8, dim) if isinstance(reference, go.SDE) else 8)
    waves = amplitudes, random.normal(size=(8, dim)) / length, random.uniform(0, 2 * np.pi, 8)
    return reference.with_model(go.Parametric(with_waves, (reference.model, *waves)))


def coverage(seed: int = 0, each: int = 55) -> Any:
    """Certify random surrogates whose own mean is off by 1% to tenfold."""
    results = {}
    for name, (reference, goal) in SYSTEMS.items():
        truth, random = go.moments(reference, goal, go.FEM()).mean, np.random.default_rng(seed)
        rows: list[Any] = []
        while len(rows) < each:
            found = go.certify(perturbed(reference, len(goal.x0), random), reference, goal, go.FEM(), key=len(rows))
            if np.log(1.01) <= abs(np.log(found.uncorrected / truth)) <= np.log(10):
                rows.append([*(np.array([found.uncorrected, found.estimate, *found.interval]) / truth), found.reliable])
        results[name] = dict(zip(("uncorrected", "estimate", "low", "high", "reliable"), zip(*rows)))
    return results


def errors_by_calls(counts: tuple[int, ...], mean: Callable[[int, int], float]) -> dict[int, list[float]]:
    """The relative error of `mean(calls, key)`, over three keys."""
    truth = mean_time(LANDSCAPE)
    return {calls: [abs(mean(calls, key) / truth - 1) for key in range(3)] for calls in counts}


def cost_by_paths() -> Any:
    """Direct simulation, and the goal-oriented loss on Gibbs samples."""
    steps = mean_time(LANDSCAPE) / 1e-3

    def direct(calls: int, key: int) -> float:
        return go.moments(LANDSCAPE, HIT, go.MonteCarlo(round(calls / steps)), key).mean

    def goal_oriented(calls: int, key: int) -> float:
        data = sample("A", calls, key)
        return mean_time(go.fit(network(data, key), PAPERS_LOSS, data, key=key, progress=False).sde)

    return {
        "direct simulation": errors_by_calls(tuple(round(paths * steps) for paths in (10, 100, 1000)), direct),
        "goal-oriented, Gibbs": errors_by_calls(CALLS, goal_oriented),
    }


def cost_by_least_squares() -> Any:
    """refine from no data, and its own optimiser on states that are chosen in other ways."""

    def fitted(data: go.Dataset, key: int) -> float:
        return mean_time(refit(network(data, key), [data], 400, effort=3))

    def uniform(calls: int, key: int) -> float:
        return fitted(
            labelled(LANDSCAPE, np.random.default_rng(key).uniform((-1.7, -0.3), (1.1, 2.1), (calls, 2))), key
        )

    def refined(calls: int, key: int) -> float:
        blank = go.Overdamped(go.MLP(2, center=HIT.x0, key=key))
        return mean_time(go.refine(blank, LANDSCAPE, HIT, go.FEM(), budget=calls, key=key, progress=False).sde)

    return {
        "least squares, Gibbs": errors_by_calls(CALLS, lambda calls, key: fitted(sample("A", calls, key), key)),
        "least squares, uniform": errors_by_calls(CALLS, uniform),
        "refine": errors_by_calls(CALLS, refined),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", go.AccuracyWarning)  # bad surrogates are part of the experiment
    run("accuracy", [one_well, refinement, coverage, cost_by_paths, cost_by_least_squares])
