"""The time to a rare rate, beside other ways to get it, and how it grows."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
import systems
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


def grown(quantity: str, size: int) -> Callable[[int], Any]:
    """A job whose `quantity` has that `size`."""
    if quantity in ("barrier", "dimension"):
        beta, dim = (size, 10) if quantity == "barrier" else (4, size)
        sde = go.Overdamped(lambda x: go.MullerBrown(1 / 28)(x[:2]) + 20 * jnp.sum(x[2:] ** 2), beta)
        goal = go.FirstHit(go.LevelSet(lambda x: systems.ELLIPSE.level(x[:2])), np.r_[-0.55, 1.45, np.zeros(dim - 2)])
        return lambda key: go.moments(sde, goal, SOLVER, key)
    states = np.random.default_rng(0).normal(size=(size, 10))
    data = go.Dataset(states, -np.sin(states), -np.cos(states).sum(axis=1))
    return lambda key: refit(go.Overdamped(go.MLP.for_data(data)), [data], 4)


def growth() -> Any:
    sizes = {"barrier": (2, 7), "dimension": (10, 100), "calls": (150, 1500)}
    return growth_of("rates", sizes)


if __name__ == "__main__":
    run("rates", [against_waiting, growth])
