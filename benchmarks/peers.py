"""What the path engine is measured against. Each peer returns the number of steps of every path."""

from collections.abc import Callable
from typing import Any

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
import lineax
import numba
import numpy as np

from gosde_nb._core.arrays import Array, Floats
from gosde_nb.problem.goals import Goal
from gosde_nb.problem.systems import Overdamped


def with_diffrax(sde: Overdamped, goal: Goal, paths: int, dt: float) -> Callable[[int], Floats]:
    """diffrax at its fastest: Euler, UnsafeBrownianPath, a boolean Event, diagonal noise, vmap and jit."""
    domain = goal.domain
    x0 = jnp.asarray(goal.x0)
    assert domain is not None
    sigma = lineax.DiagonalLinearOperator(jnp.full(len(x0), (2 / sde.beta) ** 0.5))

    def one(key: Array) -> Array:
        terms: Any = diffrax.MultiTerm(
            diffrax.ODETerm(lambda t, x, args: sde.force(x)),
            diffrax.ControlTerm(lambda t, x, args: sigma, diffrax.UnsafeBrownianPath(x0.shape, key)),
        )
        event = diffrax.Event(lambda t, y, args, **_: domain.distance(y) >= 0)
        options = {"event": event, "max_steps": None, "adjoint": diffrax.ForwardMode(), "throw": False}
        return diffrax.diffeqsolve(terms, diffrax.Euler(), 0.0, 1e4, dt, x0, **options).stats["num_steps"]

    run = jax.jit(jax.vmap(one)).lower(jax.random.split(jax.random.key(0), paths)).compile()
    return lambda key: np.asarray(run(jax.random.split(jax.random.key(key), paths)))


def double_well_loop(paths: int, dt: float, theta: float) -> Floats:
    step = np.float32(dt)
    tilt = np.float32(theta)
    spread = np.float32(np.sqrt(2 * dt))
    one, four = np.float32(1), np.float32(4)
    steps = np.zeros(paths, np.int64)
    for path in numba.prange(paths):
        x = -one
        taken = 0
        while x < one:
            slope = four * x * (x * x - one) + tilt * (x + one) * (x + one)
            x = x - step * slope + spread * np.float32(np.random.standard_normal())
            taken += 1
        steps[path] = taken
    return steps


def with_numba(paths: int, dt: float, theta: float) -> Callable[[int], Floats]:
    """A hand-written float32 loop for the double well on every core, with numba's own generator."""
    loop = numba.njit(parallel=True, fastmath=True)(double_well_loop)
    loop(1, dt, theta)
    return lambda key: loop(paths, dt, theta)


def plain_gradient(sde: Overdamped, goal: Goal, paths: int, dt: float) -> Callable[[int], Floats]:
    """The second moment's gradient by vmap of a while_loop, with one vector-Jacobian product a step."""
    domain = goal.domain
    sigma = (2 / sde.beta) ** 0.5
    assert domain is not None
    model = jax.tree.map(lambda a: jnp.asarray(a) if eqx.is_array(a) else a, sde.model)

    def one(key: Array) -> Any:
        def step(carry: Any) -> Any:
            x, steps, score = carry
            dw = dt**0.5 * jax.random.normal(jax.random.fold_in(key, steps), x.shape)
            force, pull = eqx.filter_vjp(lambda m: sde.with_model(m).force(x), model)
            return x + dt * force + sigma * dw, steps + 1, jax.tree.map(jnp.add, score, pull(dw / sigma)[0])

        zero = jax.tree.map(jnp.zeros_like, eqx.filter(model, eqx.is_inexact_array))
        _, steps, score = jax.lax.while_loop(lambda c: domain.distance(c[0]) < 0, step, (jnp.asarray(goal.x0), 0, zero))
        return steps, jax.tree.map(lambda s: (dt * steps) ** 2 * s, score)

    def estimate(keys: Array) -> Any:
        steps, terms = jax.vmap(one)(keys)
        return steps, jax.tree.map(lambda a: a.mean(axis=0), terms)

    run = jax.jit(estimate).lower(jax.random.split(jax.random.key(0), paths)).compile()
    return lambda key: np.asarray(jax.block_until_ready(run(jax.random.split(jax.random.key(key), paths)))[0])
