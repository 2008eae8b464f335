"""How good are the losses, refine and certify? Every surrogate is scored by finite elements."""

import time
import warnings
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
            go.fit(network(data, key), loss, data, key=key, progress=False).sde
            for loss in (go.ForceMatching(), PAPERS_LOSS)
        )
        trusted = sum(go.certify(force, LANDSCAPE, HIT, go.FEM(), key=again).reliable for again in range(4))
        rows.append({"force": mean_time(force), "goal": mean_time(goal), "certified": 4, "trusted": trusted})
    return {"truth": mean_time(LANDSCAPE), "runs": rows}


def refinement() -> Any:
    """200 one-well forces and 800 chosen ones, then 300 to certify."""
    rows = []
    for key in range(10):
        data, start = sample("B", 200, key), time.perf_counter()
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


def cost() -> Any:
    """The relative error against the reference calls, over three keys. Force matching uses refine's own optimiser."""
    truth, box = mean_time(LANDSCAPE), ((-1.7, -0.3), (1.1, 2.1))
    results: dict[str, dict[int, list[float]]] = {}

    def record(method: str, calls: int, mean: float) -> None:
        results.setdefault(method, {}).setdefault(calls, []).append(abs(mean / truth - 1))

    for key in range(3):
        for paths in (10, 100, 1000):
            record(
                "direct simulation",
                round(paths * truth / 1e-3),
                go.moments(LANDSCAPE, HIT, go.MonteCarlo(paths), key).mean,
            )
        for calls in (100, 300, 1000):
            gibbs, uniform = (
                sample("A", calls, key),
                labelled(LANDSCAPE, np.random.default_rng(key).uniform(*box, (calls, 2))),
            )
            record("force matching, Gibbs", calls, mean_time(refit(network(gibbs, key), [gibbs], 400, effort=3)))
            record("force matching, uniform", calls, mean_time(refit(network(uniform, key), [uniform], 400, effort=3)))
            record(
                "goal-oriented, Gibbs",
                calls,
                mean_time(go.fit(network(gibbs, key), PAPERS_LOSS, gibbs, key=key, progress=False).sde),
            )
            blank = go.Overdamped(go.MLP(2, center=HIT.x0, key=key))
            record(
                "refine",
                calls,
                mean_time(go.refine(blank, LANDSCAPE, HIT, go.FEM(), budget=calls, key=key, progress=False).sde),
            )
    return results


if __name__ == "__main__":
    warnings.simplefilter("ignore", go.AccuracyWarning)  # bad surrogates are part of the experiment
    run("accuracy", [one_well, refinement, coverage, cost])
