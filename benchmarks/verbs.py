"""The CPU seconds of every verb, through Python and the command, on a small input and on ten times the usual one.

Each time is that of one new process, with its imports and compiling. Name rows to run only those: "fit, ForceMatching".
"""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from recording import run

import gosde_nb as go

MOST_SECONDS = 60  # of CPU time, after which a process is ended
STEPS = 20  # of a fit, so that its rows compare the cost of a step
TRUTH, SURROGATE = go.Overdamped(go.DoubleWell(0.5)), go.Overdamped(go.DoubleWell(0.45))
GOAL = go.FirstHit(go.Interval(0.8, np.inf), x0=-1)

# What grows, and its two sizes
PATHS = "paths", 100, 10_000
ROWS = "rows", 100, 100_000
RECORDS = "records", 5_000, 500_000
ATOMS = "atoms", 31, 255


def forces(rows: int) -> go.Dataset:
    random = np.random.default_rng(0)
    x = random.uniform(-1.8, 1.8, rows)
    return go.Dataset(x, 4 * (x - x**3) + 0.1 * random.normal(size=rows))


def series(records: int, dt: float = 0.01) -> go.Paths:
    states = [-1.0]
    for kick in np.random.default_rng(0).normal(0, np.sqrt(2 * dt), records - 1):
        states.append(states[-1] + 4 * (states[-1] - states[-1] ** 3) * dt + kick)
    return go.Paths([np.array(states)], dt)


def vacancy_hop(atoms: int) -> tuple[Any, Any]:
    """A cube of aluminium before and after an atom has moved into its vacancy."""
    from ase.build import bulk

    start = bulk("Al", a=4.0, cubic=True).repeat(round(((atoms + 1) / 4) ** (1 / 3)))
    site = start.pop(0).position
    product = start.copy()
    product.positions[0] = site
    return start, product


def rate(atoms: int) -> Any:
    from ase.calculators.emt import EMT

    start, product = vacancy_hop(atoms)
    return go.rate(start, 500, product=product, calculator=EMT, harmonic=True)


def fit(loss: Any, rows: int) -> Any:
    data = forces(rows)
    return go.fit(go.Overdamped(go.MLP.for_data(data)), loss, data, steps=STEPS)


def certify_series(records: int) -> Any:
    paths = series(records)
    return go.certify(go.SDE.for_data(paths), paths, GOAL, go.FEM())


def escape(dimensions: int) -> Any:
    sde = go.Overdamped(lambda x: 10 * (x[0] ** 2 - 1) ** 2 + 10 * x[1:] @ x[1:])
    return go.moments(sde, go.Escape(-np.eye(dimensions)[0]), go.ReactiveFlux())


def arrhenius(temperatures: int) -> Any:
    betas = np.linspace(10, 20, temperatures)
    return go.arrhenius(go.Overdamped(go.DoubleWell(0.0)), GOAL, go.ReactiveFlux(tolerance=0.1), betas=betas)


Size = tuple[str, int, int]
IN_PYTHON: dict[str, tuple[Size, Callable[[int], Any]]] = {
    "moments, MonteCarlo": (PATHS, lambda n: go.moments(TRUTH, GOAL, go.MonteCarlo(n))),
    "moments, ReactiveFlux": (("dimensions", 2, 100), escape),
    "gradients": (PATHS, lambda n: go.gradients(TRUTH, GOAL, go.MonteCarlo(n))),
    "divergence": (PATHS, lambda n: go.divergence(SURROGATE, TRUTH, GOAL, go.MonteCarlo(n))),
    "bounds": (PATHS, lambda n: go.bounds(SURROGATE, TRUTH, GOAL, go.MonteCarlo(n))),
    "fit, ForceMatching": (ROWS, partial(fit, go.ForceMatching())),
    "fit, GoalOriented": (ROWS, partial(fit, go.GoalOriented(GOAL, go.FEM(), 50))),
    "fit, GoalMatching": (ROWS, partial(fit, go.GoalMatching(GOAL, go.FEM()))),
    "refine": (
        ("calls", 100, 10_000),
        lambda n: go.refine(go.Overdamped(go.MLP(1)), TRUTH, GOAL, go.FEM(), budget=n),
    ),
    "certify, by calls": (("calls", 100, 3_000), lambda n: go.certify(SURROGATE, TRUTH, GOAL, go.FEM(), budget=n)),
    "certify, on forces": (ROWS, lambda n: go.certify(SURROGATE, forces(n), GOAL, go.FEM())),
    "certify, on a series": (RECORDS, certify_series),
    "arrhenius": (("temperatures", 2, 50), arrhenius),
    "rate, harmonic": (ATOMS, rate),
}


def forces_command(loss: str, rows: int, folder: Path) -> str:
    data = forces(rows)
    np.savetxt(folder / "forces.csv", np.c_[data.states, data.forces], "%.6f", ",", header="x,fx", comments="")
    return f"fit forces.csv --start -1 --target interval:0.8:inf --loss {loss} --steps {STEPS}"


def series_command(records: int, folder: Path) -> str:
    paths = series(records)
    np.savetxt(folder / "x.csv", np.c_[paths.times_of(0), paths.states[0]], "%.4f", ",", header="time,x", comments="")
    return "fit x.csv --start -1 --target interval:0.8:inf"


def rate_command(atoms: int, folder: Path) -> str:
    for name, structure in zip(("start.traj", "product.traj"), vacancy_hop(atoms)):
        structure.write(folder / name)
    return "rate start.traj --product product.traj --calculator emt --temperature 500 --harmonic"


# Each function writes the files that its command reads.
BY_COMMAND: dict[str, tuple[Size, Callable[[int, Path], str]]] = {
    "gosde fit --loss force": (ROWS, partial(forces_command, "force")),
    "gosde fit, on forces": (ROWS, partial(forces_command, "goal-matching")),
    "gosde fit, on a series": (RECORDS, series_command),
    "gosde rate --harmonic": (ATOMS, rate_command),
}


def cpu_seconds(words: list[str], folder: Path) -> float:
    """Those of `python *words`, with no cache of compiled code, or infinity if it passes the limit."""
    environment = {name: value for name, value in os.environ.items() if name != "JAX_COMPILATION_CACHE_DIR"}
    command = ["sh", "-c", f'ulimit -t {MOST_SECONDS}; exec "$@"', "sh", sys.executable, *words]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    ended = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    print(f"{seconds:6.1f} s", *words, flush=True)
    if seconds > MOST_SECONDS - 1:
        return np.inf
    if ended.returncode:
        raise RuntimeError(ended.stdout + ended.stderr)
    return seconds


def row(name: str) -> list[Any]:
    """What grows, its two sizes, and the seconds for each."""

    def measure(size: int) -> float:
        if name in IN_PYTHON:
            return cpu_seconds(["-c", f"import verbs; verbs.IN_PYTHON[{name!r}][1]({size})"], Path(__file__).parent)
        with tempfile.TemporaryDirectory() as folder:
            return cpu_seconds(["-m", "gosde_nb", *BY_COMMAND[name][1](size, Path(folder)).split()], Path(folder))

    quantity, small, large = IN_PYTHON[name][0] if name in IN_PYTHON else BY_COMMAND[name][0]
    return [quantity, small, large, measure(small), measure(large)]


def section(name: str) -> Callable[[], Any]:
    def measured() -> Any:
        return row(name)

    measured.__name__ = name
    return measured


if __name__ == "__main__":
    run("verbs", [section(name) for name in [*IN_PYTHON, *BY_COMMAND]])
