"""Plain Langevin dynamics on asap3's EMT, which counts a defect's hops and follows it."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from ase import units

LAG = 5.0  # ps, after which a defect has forgotten its last hop
BLOCKS = 20


def positions_over(atoms: Any, kelvin: float, dt: float, steps: int) -> Iterator[Any]:
    """The BAOAB splitting, with a friction of 10/ps. `dt` is in ps."""
    from asap3 import EMT

    free = np.ones((len(atoms), 1))
    for constraint in atoms.constraints:
        free[constraint.index] = 0
    atoms = atoms.copy()
    atoms.set_constraint()
    atoms.calc = EMT()
    random = np.random.default_rng(0)
    masses = atoms.get_masses()[:, None]
    spread = free * np.sqrt(units.kB * kelvin / masses)
    step, kept = 1000 * dt * units.fs, np.exp(-10 * dt)
    x, velocity = atoms.arrays["positions"], spread * random.normal(size=(len(atoms), 3))
    for _ in range(steps):
        velocity += step * free * atoms.get_forces() / masses
        x += step / 2 * velocity
        velocity = kept * velocity + np.sqrt(1 - kept**2) * spread * random.normal(size=x.shape)
        x += step / 2 * velocity
        yield x


def vacancy_track(atoms: Any, frames: Iterator[Any]) -> Iterator[Any]:
    """The empty site starts at the origin. It hops when an atom comes within 0.6 Å of it."""
    sites, empty, cell = atoms.positions.copy(), np.zeros(3), atoms.cell.array
    inverse = np.linalg.inv(cell)
    for x in frames:
        gaps = x - (x - sites).mean(axis=0) - empty
        whole = np.round(gaps @ inverse) @ cell
        squares = np.sum((gaps - whole) ** 2, axis=1)
        if squares[k := squares.argmin()] < 0.6**2:
            empty, sites[k] = sites[k] - whole[k], empty + whole[k]
        yield empty


def adatom_track(atoms: Any, frames: Iterator[Any], grid: Any, radius: float) -> Iterator[Any]:
    """The highest atom hops when it comes within `radius` of another site. The rows of `grid` span the sites."""
    here, cell = atoms.positions[-1, :2], atoms.cell.array[:2, :2]
    moves = np.array(list(product(range(-2, 3), repeat=2))) @ grid
    inverse = np.linalg.inv(cell)
    for x in frames:
        gap = x[x[:, 2].argmax(), :2] - here
        squares = np.sum((gap - np.round(gap @ inverse) @ cell - moves) ** 2, axis=1)
        if squares[k := squares.argmin()] < radius**2:
            here = here + moves[k]
        yield here


def statistics(track: Iterator[Any], dt: float) -> dict[str, Any]:
    """The mean wait in ps, and D in cm²/s from the slope of the mean squared displacement, with standard errors."""
    places = np.array(list(track))
    hops = int(np.any(np.diff(places, axis=0) != 0, axis=1).sum())
    lag = round(LAG / dt)
    once, twice = (
        np.sum((places[k * lag :] - places[: -k * lag]) ** 2, axis=1)[: len(places) - 2 * lag] for k in (1, 2)
    )
    blocks = [1e-4 * each.mean() / (2 * places.shape[1] * LAG) for each in np.array_split(twice - once, BLOCKS)]
    wait = len(places) * dt / hops
    diffusion = [np.mean(blocks), np.std(blocks, ddof=1) / BLOCKS**0.5]
    return {"hops": hops, "calls": len(places), "time_ps": [wait, wait / hops**0.5], "diffusion_cm2_per_s": diffusion}
