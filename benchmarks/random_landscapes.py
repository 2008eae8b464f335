"""Random landscapes in the plane, hidden among other coordinates, with times found in other ways."""

from functools import cache
from itertools import permutations
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from scipy import ndimage

import gosde_nb as go

HIDDEN = (0, 3, 10, 20, 50)
TARGETS = ("minimum", "off a minimum", "two targets")
EXTENT = 3.2


def plane_energy(wells: Any, y: Any) -> Any:
    """Eight Gaussian wells of any shape, some of no depth, inside a quartic wall."""
    centres, depths, shapes = wells
    moves = y - centres
    squares = (
        shapes[:, 0] * moves[:, 0] ** 2 + shapes[:, 1] * moves[:, 0] * moves[:, 1] + shapes[:, 2] * moves[:, 1] ** 2
    )
    return 0.02 * jnp.sum(y**2) ** 2 - jnp.sum(depths * jnp.exp(-squares / 2))


def hidden_energy(params: Any, x: Any) -> Any:
    """The plane, and springs that stiffen, under a rotation. Their minima follow no other coordinate."""
    wells, rotation, stiffness = params
    y = rotation @ x
    return plane_energy(wells, y[:2]) + jnp.sum(stiffness * (y[2:] ** 2 / 2 + y[2:] ** 4 / 4))


def disc_level(params: Any, x: Any) -> Any:
    rows, centre, radius = params
    return jnp.sqrt(jnp.sum((rows @ x - centre) ** 2) + 1e-12) - radius


class Problem(NamedTuple):
    wells: Any
    start: Any
    discs: list[tuple[Any, float]]
    beta: float
    barrier: float  # in kT
    curvature: float  # the largest, in a well
    kind: str

    def posed(self, hidden: int, seed: int = 0, friction: float | None = None) -> tuple[Any, Any]:
        """The system and the goal, among that many `hidden` coordinates."""
        random = np.random.default_rng(seed)
        rotation = np.linalg.qr(random.normal(size=(hidden + 2, hidden + 2)))[0] if hidden else np.eye(2)
        stiffness = self.curvature * random.uniform(0.1, 1, hidden)
        potential = go.Parametric(hidden_energy, (self.wells, rotation, stiffness))
        sde = (
            go.Overdamped(potential, self.beta)
            if friction is None
            else go.Underdamped(potential, self.beta, friction, np.ones(hidden + 2))
        )
        first, second = (
            go.LevelSet(go.Parametric(disc_level, (rotation[:2], *disc))) if hidden else go.Ball(*disc)
            for disc in (self.discs[0], self.discs[-1])
        )
        return sde, go.FirstHit(first | second if len(self.discs) > 1 else first, rotation[:2].T @ self.start)


def on_grid(wells: Any, size: int, shift: Any = 0.0) -> tuple[Any, Any]:
    points = np.stack(np.meshgrid(*[np.linspace(-EXTENT, EXTENT, size)] * 2, indexing="ij"), axis=-1) + shift
    moves = points[..., None, :] - wells[0]
    squares = np.sum(
        wells[2] * np.stack([moves[..., 0] ** 2, moves.prod(axis=-1), moves[..., 1] ** 2], axis=-1), axis=-1
    )
    return points, 0.02 * np.sum(points**2, axis=-1) ** 2 - np.exp(-squares / 2) @ wells[1]


def random_wells(random: np.random.Generator) -> Any:
    centres = [random.uniform(-1.9, 1.9, 2)]
    while len(centres) < 8:
        centre = random.uniform(-1.9, 1.9, 2)
        if np.linalg.norm(centres - centre, axis=1).min() > random.uniform(0.7, 1.2):
            centres.append(centre)
    depths = random.uniform(1, 2.5, 8) * (np.arange(8) < random.integers(3, 9))
    across, along = random.uniform(0.28, 0.5, (2, 8)) ** -2.0
    shapes = np.c_[across, random.uniform(-1, 1, 8) * np.sqrt(across * along), along]
    return np.array(centres), depths, shapes


def with_crater(wells: Any, random: np.random.Generator) -> Any:
    """The last two wells become a hill, with a pit in it that is about as deep as the others."""
    centres, depths, shapes = (each.copy() for each in wells)
    centres[7] = centres[6] + random.normal(0, 0.04, 2)
    hill = random.uniform(2, 6)
    depths[6:] = -hill, hill + random.uniform(1, 3)
    shapes[6:] = np.outer([0.5**-2, 0.3**-2], [1, 0, 1])
    return centres, depths, shapes


def bottleneck(energies: Any, start: Any, target: Any) -> tuple[float, float]:
    """The level at which a flood from the grid point `start` reaches the mask `target`, and its floor just before."""
    low, high = energies[start], energies.max()
    for _ in range(30):
        labels = ndimage.label(energies <= (level := (low + high) / 2))[0]
        low, high = (low, level) if (labels[target] == labels[start]).any() else (level, high)
    labels = ndimage.label(energies <= low)[0]
    return high, energies[labels == labels[start]].min()


def random_problem(seed: int, barrier: float, kind: str, trap: bool = False) -> Problem:
    """Three to eight wells, and perhaps a `trap`. The temperature makes the climb to the target that many kT."""
    random = np.random.default_rng(seed)
    while True:
        wells = with_crater(random_wells(random), random) if trap else random_wells(random)
        points, energies = on_grid(wells, 161)
        minima = random.permutation(np.argwhere(energies == ndimage.minimum_filter(energies, 5)))
        if trap:  # it is neither the start nor a target
            minima = minima[np.linalg.norm(points[tuple(minima.T)] - wells[0][7], axis=1) > 0.4]
        if not 3 <= len(minima) <= 8:
            continue
        angle = random.uniform(0, 2 * np.pi)
        shift = random.uniform(0.45, 0.7) * np.array([np.cos(angle), np.sin(angle)]) * (kind == "off a minimum")
        discs = [(points[tuple(k)] + shift, 0.25) for k in minima[1 : 2 + (kind == "two targets")]]
        target = np.any([np.linalg.norm(points - centre, axis=-1) < radius for centre, radius in discs], axis=0)
        top, floor = bottleneck(energies, tuple(minima[0]), target)
        if top - floor > 0.6:
            curvature = float(np.max(wells[1] * (wells[2][:, 0] + wells[2][:, 2])))
            return Problem(wells, points[tuple(minima[0])], discs, barrier / (top - floor), barrier, curvature, kind)


def by_finite_volumes(problem: Problem, size: int) -> float:
    """The overdamped time on the whole square, for any barrier: cells are removed one by one, with no subtraction."""
    spacing = 2 * EXTENT / (size - 1)
    start, shift = np.divmod(problem.start + EXTENT, spacing)
    points, energies = on_grid(problem.wells, 2 * size - 1, shift)  # at the cells, and halfway between them
    heights = np.minimum(problem.beta * (energies - energies.min()), 650)
    gaps = np.min([np.linalg.norm(points - centre, axis=-1) - radius for centre, radius in problem.discs], axis=0)
    order = np.arange(size**2).reshape(size, size)
    links = np.zeros((size**2 + size, size))  # to each later cell, by the difference of their numbers
    leaks = np.zeros(len(links))
    for cells, levels, gap in ((order, heights, gaps), (order.T, heights.T, gaps.T)):
        middles, levels, gap = levels[1::2, ::2], levels[::2, ::2], gap[::2, ::2]
        inner = (gap[:-1] > 0) & (gap[1:] > 0)
        links[cells[:-1][inner], (cells[1:] - cells[:-1])[inner] - 1] = np.exp(-middles[inner])
        for here, there in permutations((slice(-1), slice(1, None))):
            edge = (gap[here] > 0) & (gap[there] <= 0)  # such a link is cut short where the target begins
            part = gap[here][edge] / (gap[here] - gap[there])[edge]
            middle = levels[here][edge] + part * (middles - levels[here])[edge]
            np.add.at(leaks, cells[here][edge], np.exp(-middle) / part)
    outside = gaps[::2, ::2].ravel() > 0
    leaks[: size**2][~outside] = 1
    masses = np.r_[np.exp(-heights[::2, ::2]).ravel() * outside, np.zeros(size)] * problem.beta * spacing**2
    return float(elimination()(links, leaks, masses)[order[tuple(start.astype(int))]])


@cache
def elimination() -> Any:
    from numba import njit

    @njit
    def solve(links: Any, leaks: Any, masses: Any) -> Any:
        size, width = links.shape
        totals = np.ones(size)
        for k in range(size - width):
            totals[k] = links[k].sum() + leaks[k]
            for i in np.flatnonzero(links[k]):
                share = links[k, i] / totals[k]
                leaks[k + i + 1] += share * leaks[k]
                masses[k + i + 1] += share * masses[k]
                theirs, ours = links[k + i + 1], links[k, i + 1 :]
                for j in range(len(ours)):
                    theirs[j] += share * ours[j]
        for k in range(size - width - 1, -1, -1):
            masses[k] = (masses[k] + np.sum(links[k] * masses[k + 1 : k + 1 + width])) / totals[k]
        return masses

    return solve


def true_time(problem: Problem, size: int = 321) -> float:
    """By finite volumes on two grids, extrapolated."""
    coarse, fine = by_finite_volumes(problem, size // 2 + 1), by_finite_volumes(problem, size)
    return fine * (fine / coarse) ** (1 / 3)


def numbered(number: int) -> tuple[Problem, int]:
    """A problem, and how many coordinates hide it. A quarter have barriers of 25 to 100 kT."""
    random = np.random.default_rng([1, number])
    high = number % 4 == 3
    barrier = float(np.exp(random.uniform(*np.log([25, 100] if high else [6, 20]))))
    kind = TARGETS[2 * (number // 4 % 2) if high else number % 3]
    return random_problem(number, barrier, kind), HIDDEN[number % 5]


def with_traps(number: int) -> tuple[Problem, int]:
    """Another series, in which every third problem has a trap and two targets."""
    if number % 3:
        return numbered(5000 + number)
    barrier = float(np.exp(np.random.default_rng([3, number]).uniform(*np.log([6, 20]))))
    return random_problem(5000 + number, barrier, "two targets", trap=True), HIDDEN[number % 5]
