"""The engine and the finite elements beside their peers: after compilation, as medians."""

import copy
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from recording import RESULTS, run
from timing import growth_of, printed, timed

import gosde_nb as go
from gosde_nb.problem.goals import Goal
from gosde_nb.problem.systems import System, flatten
from gosde_nb.solvers.paths.path_gradients import moment_gradients
from gosde_nb.studies.setups import HIT, NETWORK, muller_brown_set

WELL = go.Overdamped(go.DoubleWell(0.5))
SINE_WELL = go.Overdamped(lambda x: jnp.sum(x**2 / 2 - jnp.cos(3 * x + 3)))
EXPONENTIAL_WELL = go.Overdamped(go.GaussianMixture())
EXIT = go.FirstExit(go.Interval(-np.inf, 1), -1)
EXIT_TIME = 5.12019  # of WELL
ROOT = RESULTS.parent.parent


Steps = Callable[[int], Any]  # from a key to the number of steps that belong to paths


def per_step(mine: Steps, peer: Steps) -> tuple[float, float]:
    """Median nanoseconds for each useful step. A shared machine's speed drifts, so the two take three turns.

    Our runs are short, so we make five a turn. The peer comes compiled."""

    def turn(work: Steps, keys: range) -> list[float]:
        return [1e9 * elapsed / np.sum(steps) for elapsed, steps in timed(lambda i: work(keys[i]), len(keys), False)]

    mine(0)
    our_times, their_times = zip(
        *[(turn(mine, range(5 * i, 5 * i + 5)), turn(peer, range(i, i + 1))) for i in range(3)]
    )
    return float(np.median(our_times)), float(np.median(their_times))


def ours(sde: System, goal: Goal, paths: int, dt: float, gradient: bool = False) -> Steps:
    solver = go.MonteCarlo(paths, dt, bridge=False)
    if gradient:
        return lambda key: go.gradients(sde, goal, solver, key).moments.mean * paths / dt
    return lambda key: go.moments(sde, goal, solver, key).mean * paths / dt


@cache
def fitted_network() -> go.Overdamped:
    return go.fit(NETWORK, go.ForceMatching(), muller_brown_set("A", 2000), steps=1500, progress=False).sde  # type: ignore[return-value]


def against_diffrax(
    sde: go.Overdamped, goal: Goal, paths: int, dt: float, float64: bool = False
) -> tuple[float, float]:
    import peers  # here, so that the memory of diffrax and numba does not count in `growth`

    sde, goal = copy.deepcopy((sde, goal))  # JAX remembers the precision in which it first saw an array
    with jax.enable_x64(float64):
        return per_step(ours(sde, goal, paths, dt), peers.with_diffrax(sde, goal, paths, dt))


def throughput() -> Any:
    """Nanoseconds a step, ours and the peer's, in float32 unless the row says otherwise."""
    import peers

    network = fitted_network()
    rows = {"well against diffrax": against_diffrax(WELL, EXIT, 4000, 1e-3)}
    rows["well against numba"] = per_step(ours(WELL, EXIT, 4000, 1e-3), peers.with_numba(4000, 1e-3, 0.5))
    rows["well in float64"] = against_diffrax(WELL, EXIT, 4000, 1e-3, float64=True)
    rows["sine well"] = against_diffrax(SINE_WELL, EXIT, 4000, 1e-3)
    rows["sine well in float64"] = against_diffrax(SINE_WELL, EXIT, 4000, 1e-3, float64=True)
    rows["exponential well in float64"] = against_diffrax(EXPONENTIAL_WELL, EXIT, 4000, 4e-3, float64=True)
    rows["network"] = against_diffrax(network, HIT, 1000, 0.01)
    plain = peers.plain_gradient(network, HIT, 100, 0.01)
    rows["small gradient"] = per_step(ours(network, HIT, 100, 0.01, gradient=True), plain)
    return rows


def variance() -> Any:
    """Of the second moment's gradient, over 400 keys. Both estimators read the same sums, in the same time."""
    solver = go.MonteCarlo(400, 0.01)
    job = solver.job(WELL, EXIT, scores=True)
    estimates = []
    for key in range(400):
        ended, sums = solver.run(job, key)
        estimates.append([moment_gradients(ended, sums)[0][1, 0], sums[:, 4, 0].sum() / solver.paths])
    return np.var(np.array(estimates) * job.dt**2, axis=0).tolist()


def noise_of(seconds: Any, runs: Any) -> Any:
    """Times and relative variances, from each process's times, and its gradients with their standard errors."""
    values, errors = np.concatenate(runs).swapaxes(0, 1)
    size = np.sum(values.mean(axis=0) ** 2)
    return {
        "first": np.median(np.array(seconds)[:, 0]),
        "seconds": np.median(seconds),
        "scatter": values.var(axis=0, ddof=1).sum() / size,
        "reported": np.mean(errors**2, axis=0).sum() / size,
    }


def gradient_noise() -> Any:
    """The network's second-moment gradient, in three new processes of 20 keys each, and its distance from FEM's."""
    network = fitted_network()
    code = Path(__file__).with_name("gradient_noise.py").read_text()
    with tempfile.TemporaryDirectory() as folder:
        eqx.tree_serialise_leaves(file := Path(folder, "network.eqx"), network.model)
        turns = [printed("-c", code, file, key, folder=ROOT) for key in (0, 20, 40)]
    found = {"ours": noise_of(*zip(*turns))}
    exact = flatten(go.gradients(network, HIT, go.FEM(tolerance=1e-3)).second)
    for dt in (2e-3, 1e-3):
        sampled = go.gradients(network, HIT, go.MonteCarlo(2000, dt))
        errors = flatten(sampled.second) - exact, flatten(sampled.second_stderr)
        found.setdefault("bias", []).append([dt, *np.linalg.norm(errors, axis=1) / np.linalg.norm(exact)])
    return found


def one_percent() -> Any:
    """Seconds to a root-mean-square error of 1% on the double well, at the best time step for each method.

    The bias is measured at one step and carried to others by its order. Cost is paths × steps, and the best split
    of the squared error gives the bias a share of 1/(1 + 2 × order). Our time is measured; the peer's is projected."""
    plan = {}
    for bridge, order, step in ((True, 1.0, 0.02), (False, 0.5, 0.002)):
        bias = abs(
            go.moments(WELL, EXIT, go.MonteCarlo(400_000 if bridge else 100_000, step, bridge)).mean / EXIT_TIME - 1
        )
        share = 1 / (1 + 2 * order)
        dt = min(0.02, step * (0.01 * share**0.5 / bias) ** (1 / order))
        plan[bridge] = round((48.2023 / EXIT_TIME**2 - 1) / (1e-4 * (1 - share))), dt
    runs = timed(lambda key: go.moments(WELL, EXIT, go.MonteCarlo(*plan[True]), key).mean / EXIT_TIME - 1, runs=40)
    return {
        "ours": {
            "plan": plan[True],
            "seconds": np.median([t for t, _ in runs]),
            "error": np.sqrt(np.mean([e**2 for _, e in runs])),
        },
        "peer": {"plan": plan[False], "steps": plan[False][0] * EXIT_TIME / plan[False][1]},
    }


def starting() -> Any:
    """Seconds in a new process: to import, and to import, compile and run 1,000 paths of the double well.

    The commands take turns, and each time is a median of five."""
    code = "from gosde_nb import *; moments(Overdamped(DoubleWell(0.5)), FirstExit(Interval(-9, 1), -1), MonteCarlo())"
    jobs = {"import": "import gosde_nb", "import jax": "import jax, equinox", "first result": code}

    def once(code: str) -> float:
        return timed(lambda _: subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True), 1, False)[0][0]

    turns = [[once(job) for job in jobs.values()] for _ in range(6)]
    return dict(zip(jobs, np.median(turns[1:], axis=0)))


def finite_elements() -> Any:
    """Seconds for the network's moments and gradients, and each solver's relative error in the mean."""
    network = fitted_network()
    truth = go.moments(network, HIT, go.FEM(tolerance=1e-4)).mean
    solvers = {
        "fresh mesh": go.FEM(tolerance=0.005),
        "kept mesh": go.FEM().adapted(network, HIT),
        "paths": go.MonteCarlo(),
        "long steps": go.MonteCarlo(dt=0.01),
    }
    results = {}
    for name, solver in solvers.items():
        runs = timed(partial(go.gradients, network, HIT, solver))
        errors = [result.moments.mean / truth - 1 for _, result in runs]
        results[name] = np.median([t for t, _ in runs]), np.sqrt(np.mean(np.square(errors)))
    return results


USUAL = {"paths": 128, "steps": 500, "parameters": 5000, "dimension": 10, "data": 10_000}


def grown(quantity: str, size: int) -> Callable[[int], Any]:
    """A job with a fixed number of steps a path, whose `quantity` has that `size`."""
    sizes = USUAL | {quantity: size}
    if quantity == "data":
        states = np.random.default_rng(0).normal(size=(sizes["data"], 2))
        data = go.Dataset(states, -states)
        return lambda key: go.ForceMatching()(NETWORK, data)
    dim = sizes["dimension"] if quantity == "dimension" else 2
    width = round(sizes["parameters"] ** 0.5) - 2 if quantity == "parameters" else 20
    sde = go.Overdamped(go.MLP(dim, (width, width), length=dim**0.5))
    goal = go.TimeIntegral(jnp.sum, np.zeros(dim), 0.004 * sizes["steps"])
    return lambda key: go.gradients(sde, goal, go.MonteCarlo(sizes["paths"], 0.004), key)


def growth() -> Any:
    return growth_of("speed", {quantity: (size, 10 * size) for quantity, size in USUAL.items()})


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The time step may bias")  # the peers take the same long steps
    run("speed", [throughput, variance, gradient_noise, one_percent, starting, finite_elements, growth])
