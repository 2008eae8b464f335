"""Systems with a rare transition and a known mean time."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

import gosde_nb as go

ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10)))[0]
ELLIPSE = go.Ellipse((-0.1, 0.47), (0.4, 0.2))
PLANE_GOAL = go.FirstHit(ELLIPSE, x0=(-0.55, 1.45))


class Case(NamedTuple):
    sde: Any
    goal: Any
    dt: float
    truth: float
    error: float = 0.0  # the standard error of the truth


def hidden_potential(x: Any) -> Any:
    y = ROTATION @ x
    return go.MullerBrown(1 / 28)(y[:2]) + 20 * jnp.sum(y[2:] ** 2)


HIDDEN_GOAL = go.FirstHit(go.LevelSet(lambda x: ELLIPSE.level(ROTATION @ x)), x0=ROTATION[:2].T @ PLANE_GOAL.x0)


def hidden(beta: float) -> Case:
    """Müller-Brown among eight stiff coordinates, rotated. The times are those of the plane."""
    truth = {2: 234.87, 4: 4.5356e5, 7: 3.7885e10}[int(beta)]
    return Case(go.Overdamped(hidden_potential, beta), HIDDEN_GOAL, 1e-3, truth)


def inertial(friction: float) -> Case:
    """The double well with inertia. The times are from direct simulation."""
    truth, error = {0.1: (1757, 28), 1.0: (1219, 19), 10.0: (5043, 82)}[friction]
    goal = go.FirstExit(go.Interval(-np.inf, 0.8), x0=(-1, 0))
    return Case(go.Underdamped(go.DoubleWell(0.0), 6.0, friction), goal, 0.02, truth, error)


def squared_distances(x: Any) -> Any:
    discs = x.reshape(7, 2)
    return jnp.sum((discs[:, None] - discs) ** 2, axis=-1) + 1e4 * jnp.eye(7)


def discs_potential(x: Any) -> Any:
    inverse = squared_distances(x) ** -3
    radii = jnp.sqrt(jnp.sum((x.reshape(7, 2) - x.reshape(7, 2).mean(axis=0)) ** 2, axis=1) + 1e-12)
    return 2 * jnp.sum(inverse**2 - inverse) + 50 * jnp.sum(jnp.maximum(radii - 2, 0) ** 2)


def discs_level(x: Any) -> Any:
    neighbours = jnp.sum(1 / (1 + (squared_distances(x) / 2.25) ** 4), axis=1)
    centred = neighbours - neighbours.mean()
    return jnp.hypot(jnp.mean(centred**2) - 0.5526, jnp.mean(centred**3) + 0.0935) - 0.1034


def discs() -> Case:
    """Seven Lennard-Jones discs leave their hexagon. The time is from direct simulation."""
    angles = np.arange(6) * np.pi / 3
    x0 = np.r_[0, 0, 1.1185 * np.c_[np.cos(angles), np.sin(angles)].ravel()]
    return Case(go.Overdamped(discs_potential, 5.0), go.FirstHit(go.LevelSet(discs_level), x0), 2e-4, 22.2, 0.3)


def ring_potential(x: Any) -> Any:
    """Two wells on a ring, joined by a higher channel above and a lower one below."""
    radius = jnp.sqrt(jnp.sum(x**2) + 1e-6)
    sine = x[1] / radius
    return 6 * (radius - 1) ** 2 + sine**2 * (1 + 0.06 * sine)


def stairs_potential(x: Any) -> Any:
    """Three wells along a bent valley. The middle one is nearly as deep as the first."""
    return (
        jnp.sin(jnp.pi * x[0]) ** 2 + 0.05 * x[0] + 0.02 * (x[0] - 1) ** 6 + 4 * (x[1] - 0.3 * jnp.sin(2 * x[0])) ** 2
    )


def by_mesh(sde: Any, goal: Any, dt: float) -> Case:
    return Case(sde, goal, dt, go.moments(sde, goal, go.FEM()).mean)


def two_channels() -> Case:
    return by_mesh(go.Overdamped(ring_potential, 10.0), go.FirstHit(go.Ball((1, 0), 0.3), (-1, 0)), 4e-3)


def intermediate() -> Case:
    return by_mesh(go.Overdamped(stairs_potential, 10.0), go.FirstHit(go.Ball((2, -0.2), 0.2), (0, 0)), 3e-3)
