"""Does the map miss a way across? Random landscapes, the seven discs, and the three holes."""

import json
import os
import time
import warnings
from functools import partial
from itertools import count, takewhile
from typing import Any

import jax.numpy as jnp
import numpy as np
import systems
from random_landscapes import HIDDEN, TARGETS, numbered, random_problem, true_time, with_traps
from rare import well_data
from recording import RESULTS, run

import gosde_nb as go
from gosde_nb.landscape.exploring import begin_map, explore
from gosde_nb.landscape.surface import Surface

MOST_STEPS = 3e7  # a solve that needs more ends with a warning


def scored(
    sde: Any, goal: Any, dt: float | None, key: int, truth: float, error: float = 0.0, steps: float = MOST_STEPS
) -> dict[str, Any]:
    """One solve, as a share of the truth. Its standard error includes that of the truth."""
    start = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", go.AccuracyWarning)
        try:
            found = go.moments(sde, goal, go.ReactiveFlux(dt, tolerance=0.05, max_steps=steps), key)
            row = {"ratio": found.mean / truth, "stderr": np.hypot(found.stderr, error) / truth}
        except go.NumericalError:
            row = {"ratio": np.nan, "stderr": np.nan}
    row |= {"warned": bool(caught), "seconds": time.perf_counter() - start}
    print(key, row, [str(each.message)[:60] for each in caught], flush=True)
    return row


def overdamped() -> Any:
    """A hundred landscapes, against finite volumes on the plane."""
    rows = []
    for number in range(100):
        problem, hidden = numbered(number)
        row = scored(*problem.posed(hidden, number), 0.1 / problem.curvature, number, true_time(problem))
        rows.append(row | {"barrier": problem.barrier, "hidden": hidden})
    return rows


def truths() -> Any:
    """Two hundred more, of which a third have a trap and two targets: the times by finite volumes."""
    return [true_time(with_traps(number)[0]) for number in range(200)]


def stored_truths() -> list[float]:
    return json.loads((RESULTS / "landscapes.json").read_text())["truths"]


def is_late() -> bool:
    """The environment's GOSDE_MINUTES, of processor time, cuts a series short."""
    return time.process_time() > 60 * float(os.environ.get("GOSDE_MINUTES", "inf"))


def meshes() -> Any:
    """FEM on those. Where the two differ by over 0.5%, `finer` is the ratio to finite volumes on a finer grid."""
    rows = []
    for number, truth in enumerate(stored_truths()):
        if is_late():
            break
        problem = with_traps(number)[0]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", go.AccuracyWarning)
            mean = go.moments(*problem.posed(0), go.FEM()).mean
        finer = mean / true_time(problem, 561) if abs(mean / truth - 1) > 0.005 else None
        rows.append({"ratio": mean / truth, "finer": finer, "warned": bool(caught)})
        print(number, rows[-1], flush=True)
    return rows


def traps(hiding: bool = True) -> Any:
    """ReactiveFlux with its own step on those, from the last."""
    rows = []
    for number, truth in reversed(list(enumerate(stored_truths()))):
        if is_late():
            break
        problem, hidden = with_traps(number)
        hidden *= hiding
        row = scored(*problem.posed(hidden, number), None, number, truth, steps=1e8)
        rows.append(row | {"number": number, "barrier": problem.barrier, "hidden": hidden})
    return rows


def plane_traps() -> Any:
    """The same with no hidden coordinates."""
    return traps(hiding=False)


def inertial() -> Any:
    """Thirty with inertia, against 400 paths on the plane. The friction is 0.1 to 2 times the top frequency."""
    rows: list[dict[str, Any]] = []
    for number in takewhile(lambda _: len(rows) < 30, count()):
        random = np.random.default_rng([2, number])
        problem = random_problem(1000 + number, random.uniform(6, 7.5), TARGETS[number % 3])
        frequency = np.sqrt(problem.curvature)
        friction = frequency * np.exp(random.uniform(*np.log([0.1, 2])))
        hidden, dt = HIDDEN[number % 5], 0.3 / frequency
        try:
            direct = go.moments(*problem.posed(0, friction=friction), go.MonteCarlo(400, dt, max_steps=10**8), number)
        except go.NumericalError:  # a deep trap, in which direct simulation cannot wait
            continue
        row = scored(*problem.posed(hidden, number, friction), dt, number, direct.mean, direct.stderr)
        rows.append(row | {"barrier": problem.barrier, "hidden": hidden})
    return rows


def learned() -> Any:
    """Thirty planes: 40 calls in the first well, 760 to refine and 200 to certify."""
    rows = []
    for number in [number for number in range(40) if number % 4 != 3]:
        problem = numbered(number)[0]
        sde, goal = problem.posed(0)
        solver = go.ReactiveFlux(0.1 / problem.curvature, tolerance=0.06, max_steps=MOST_STEPS)
        start = time.perf_counter()
        data = well_data(sde, goal.x0, 40, 1.5 / np.sqrt(problem.beta * problem.curvature), number)
        network = go.Overdamped(go.MLP.for_data(data, key=number), problem.beta)
        try:
            refined = go.refine(network, sde, goal, solver, budget=760, data=data, key=number)
            found = go.certify(refined.sde, sde, goal, solver, budget=200, key=number)
            row = {"interval": list(np.array(found.interval) / true_time(problem)), "reliable": found.reliable}
            reason = found.reason
        except go.NumericalError as error:
            row, reason = {"interval": [0, np.inf], "reliable": False}, str(error)
        rows.append(row | {"seconds": time.perf_counter() - start})
        print(number, rows[-1], reason, flush=True)
    return rows


def discs() -> Any:
    """The distinct energies of the discs' minima and saddles. The target is out of reach, so all wells are searched."""
    case = systems.discs()
    random = np.random.default_rng(0)
    nowhere = go.LevelSet(lambda x: 1 + 0 * systems.discs_level(x))
    landscape = explore(begin_map(Surface(case.sde, ~nowhere), case.goal.x0, random), random)
    kinds: dict[str, Any] = {"minima": landscape.wells, "saddles": landscape.links}
    return {name: sorted({round(each.energy / case.sde.beta, 3) for each in kinds[name]}) for name in kinds}


def holes_energy(rotation: Any, x: Any) -> Any:
    y = rotation @ x
    centres = np.array([[0, 1 / 3], [0, 5 / 3], [1, 0], [-1, 0]])
    holes = jnp.exp(-jnp.sum((y[:2] - centres) ** 2, axis=1)) @ np.array([3, -3, -5, -5])
    return holes + 0.2 * (y[0] ** 4 + (y[1] - 1 / 3) ** 4) + 5 * y[2:] @ y[2:]


def three_holes() -> Any:
    """Seconds to 3% in 20 dimensions: the first solve, and the median of three more at each temperature."""
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(20, 20)))[0]
    target = go.LevelSet(lambda x: jnp.linalg.norm((rotation @ x)[:2] - np.array([1, 0])) - 0.3)
    potential, goal = partial(holes_energy, rotation), go.FirstHit(target, -rotation[0])

    def seconds(beta: float, key: int) -> float:
        start = time.perf_counter()
        go.moments(go.Overdamped(potential, beta), goal, go.ReactiveFlux(5e-3, progress=False), key)
        return time.perf_counter() - start

    first = seconds(6.67, 0)
    return {"first": first} | {
        f"{beta:g}": np.median([seconds(beta, key) for key in (1, 2, 3)]) for beta in (4, 6.67, 15, 40)
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", go.AccuracyWarning)
    run("landscapes", [overdamped, truths, meshes, traps, plane_traps, inertial, learned, discs, three_holes])
