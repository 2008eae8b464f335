"""The time to a rare rate, beside other ways to get it, and how it grows."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import structures
import systems
from ase import units
from ase.build import bulk
from ase.md.langevin import Langevin
from recording import run
from timing import growth_of, seconds, timed

import gosde_nb as go
from gosde_nb.learning.refit import refit
from gosde_nb.problem.goals import Goal
from gosde_nb.problem.systems import System

SOLVER = go.ReactiveFlux(1e-3, tolerance=0.05, progress=False)


def step_seconds(sde: System, x0: Any, paths: int, dt: float, steps: int) -> float:
    """Of one path's step, among `paths` that all take `steps`."""
    goal = go.TimeIntegral(lambda x: x[0], x0, steps * dt)
    return seconds(lambda key: go.moments(sde, goal, go.MonteCarlo(paths, dt), key)) / (paths * steps)


def solve_seconds(sde: System, goal: Goal) -> dict[str, float]:
    """To 5%: the first solve, with its compiling, and the median of five more."""
    runs = timed(lambda key: go.moments(sde, goal, SOLVER, key), runs=6, warm_up=False)
    return {"first": runs[0][0], "later": float(np.median([elapsed for elapsed, _ in runs[1:]]))}


def against_waiting() -> Any:
    """Direct simulation needs 400 events for 5%. Its time is projected from its steps."""
    case = systems.hidden(4)
    direct = 400 * case.truth / case.dt * step_seconds(case.sde, case.goal.x0, 400, case.dt, 4096)
    return solve_seconds(case.sde, case.goal) | {"theirs": direct}


def against_ase() -> Any:
    """Seconds a step for gold: 256 walkers on the surrogate, and ASE's Langevin dynamics on EMT."""
    atoms = structures.gold().atoms
    system = go.atomic_system(atoms, temperature_K=300)
    ours = step_seconds(system, go.ASEReference(atoms).x0, 256, 1e-3, 512)
    dynamics = Langevin(atoms, 5 * units.fs, temperature_K=300, friction=0.01 / units.fs, fixcm=False)
    return {"ours": ours, "theirs": seconds(lambda _: dynamics.run(300)) / 300}


def commands() -> Any:
    """Seconds for the whole of `gosde rate`, in a new process."""
    cases = {
        "ammonia": (structures.ammonia(), "--calculator tblite --target dihedral:1,2,3,0:30:90 --budget 500"),
        "gold": (structures.gold(), "--calculator emt --target moved:-1:2.2:x --target moved:-1:2.2:y"),
    }
    results = {}
    for name, (hop, options) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            hop.atoms.write(Path(folder, "start.traj"))
            start = time.perf_counter()
            command = [sys.executable, "-m", "gosde_nb", "rate", "start.traj", "--temperature", "300", *options.split()]
            subprocess.run(command, cwd=folder, check=True)
            results[name] = time.perf_counter() - start
    return results


def grown(quantity: str, size: int) -> Callable[[int], Any]:
    """A job whose `quantity` has that `size`."""
    if quantity in ("barrier", "dimension"):
        beta, dim = (size, 10) if quantity == "barrier" else (4, size)
        sde = go.Overdamped(lambda x: go.MullerBrown(1 / 28)(x[:2]) + 20 * jnp.sum(x[2:] ** 2), beta)
        goal = go.FirstHit(go.LevelSet(lambda x: systems.ELLIPSE.level(x[:2])), np.r_[-0.55, 1.45, np.zeros(dim - 2)])
        return lambda key: go.moments(sde, goal, SOLVER, key)
    if quantity == "calls":
        states = np.random.default_rng(0).normal(size=(size, 10))
        data = go.Dataset(states, -np.sin(states), -np.cos(states).sum(axis=1))
        return lambda key: refit(go.Overdamped(go.MLP.for_data(data)), [data], 4)
    if quantity == "atoms":
        crystal = bulk("Al", a=3.994, cubic=True) * {48: (2, 2, 3), 500: 5}[size]
        large = go.atomic_system(crystal, temperature_K=300)
        force = jax.jit(lambda x: large.force(x))
        return lambda key: [force(crystal.positions.ravel()).block_until_ready() for _ in range(100)]
    slab = structures.gold().atoms
    system = go.atomic_system(slab, temperature_K=300)
    stay = go.TimeIntegral(lambda x: x[0], go.ASEReference(slab).x0, 0.256)
    return lambda key: go.moments(system, stay, go.MonteCarlo(size, 1e-3), key)


def growth() -> Any:
    sizes = {"barrier": (2, 7), "dimension": (10, 100), "walkers": (64, 640), "atoms": (48, 500), "calls": (150, 1500)}
    return growth_of("rates", sizes)


if __name__ == "__main__":
    run("rates", [against_waiting, against_ase, commands, growth])
