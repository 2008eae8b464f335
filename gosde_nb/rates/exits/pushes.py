from collections.abc import Callable, Iterator

import numpy as np
import scipy

from gosde_nb._core.arrays import Floats
from gosde_nb.atoms.geometry import rigid_modes
from gosde_nb.landscape.particles import Particles, chances_to_push, separations
from gosde_nb.rates.exits.scans import NEAR_PEAK, Scan

FURTHEST = 1.2  # spacings, over which a push is followed


def pushed(space: Particles, minimum: Floats, forces: Floats, turning: float | None = None) -> Scan:
    "A scan along `forces`, one row an atom, less what would only slide or turn the whole."
    rigid = rigid_modes(space.structure, minimum, np.ones(len(minimum)))[0]
    normal = space.free_part(forces) - rigid @ (space.free_part(forces) @ rigid)
    end = FURTHEST * space.spacing * (normal @ normal) / (np.abs(normal).max() or 1)
    return Scan(minimum, lambda x: (np.array([normal @ (x - minimum) - end]), normal[None]), turning is None, turning=turning or NEAR_PEAK)


DIRECTIONS = 200  # about 15° apart
ROOM = 0.8  # spacings, the least distance from an empty site to any atom
TOUCHING = 1.25  # spacings, within which two atoms are neighbours
APART = 0.7  # spacings between two empty sites


def directions() -> Floats:
    "Unit vectors on a Fibonacci spiral."
    heights, turns = np.linspace(-1, 1, 2 * DIRECTIONS + 1)[1::2], np.pi * (3 - np.sqrt(5)) * np.arange(DIRECTIONS)
    return np.c_[np.sqrt(1 - heights**2)[:, None] * np.c_[np.cos(turns), np.sin(turns)], heights]


def empty_sites(arms: Floats, size: float) -> list[Floats]:
    "Directions to those beside an atom of that `size`, the best bound first. `arms` lead to the others, in spacings."
    sites = directions()
    lengths = scipy.spatial.distance.cdist(size * sites, arms[np.linalg.norm(arms, axis=1) < 1 + TOUCHING])
    binding = np.sum(2 * (size / lengths) ** 4 - (size / lengths) ** 8, axis=1)
    is_site = (lengths.min(axis=1, initial=np.inf) > ROOM * size) & (np.sum(lengths < TOUCHING, axis=1) >= 2)
    kept: list[Floats] = []
    for k in (k for k in np.argsort(-binding) if is_site[k]):
        if all(np.linalg.norm(sites[k] - each) > APART for each in kept):
            kept.append(sites[k])
    return kept


def hops(space: Particles, minimum: Floats) -> Iterator[Floats]:
    "Moves of one spacing: each atom into each empty site, alone and with the loosest neighbour in its wake."
    from ase.data import covalent_radii

    radii = covalent_radii[list(space.structure.species)]
    sizes = np.minimum((1 + radii / np.median(radii)) / 2, 1)  # of an atom's bonds, in spacings
    positions = space.placed(minimum)
    arms = separations(space.lattice, positions, positions) / space.spacing
    touching = (np.linalg.norm(arms, axis=-1) < TOUCHING) & ~np.eye(len(arms), dtype=bool)
    counts = np.where(np.isin(np.arange(len(arms)), np.array(space.structure.free) // 3), touching.sum(axis=1), np.inf)
    for atom in np.flatnonzero(np.isfinite(counts)):
        followers = np.flatnonzero(touching[atom] & (counts <= counts.min()) & (counts < counts[atom]))
        for site in empty_sites(np.delete(arms[atom], atom, axis=0), sizes[atom]):
            yield (move := np.outer(np.arange(len(arms)) == atom, site))
            for other in (each for each in followers if arms[each, atom] @ site > -0.2):
                yield move + np.outer(np.arange(len(arms)) == other, arms[other, atom])


def planned_pushes(space: Particles, minimum: Floats, symmetries: list[Callable[[Floats], Floats]]) -> list[Scan]:
    "One of the `hops` of each kind."
    seen, scans = np.zeros((0, len(minimum))), []
    for move in hops(space, minimum):
        own = space.free_part(move)
        if np.linalg.norm(seen - own, axis=1).min(initial=np.inf) > APART / 2:
            seen = np.r_[seen, [own, *(each(minimum + own) - minimum for each in symmetries)]]
            scans.append(pushed(space, minimum, move))
    return scans


GROUP_SIZES = (1, 1, 2, 2, 2, 3, 3, 4, 5, 7)
TURNING = 0.2, 0.9  # An early climb may leave the push's direction, and a late one keeps to it.
SCATTER = 0.7  # at most, of an atom's direction about its group's


PUSHES = 24  # in a batch


def random_pushes(
    space: Particles, minimum: Floats, root: Floats, saddles: list[Floats], random: np.random.Generator
) -> list[Scan]:
    "Each moves a small group in about one direction. Half take their atoms, or their direction, from known `saddles`."
    positions, size = space.placed(minimum), PUSHES
    looseness = np.bincount(np.array(space.structure.free) // 3, np.sum(root**2, axis=1), len(positions))
    chances, headings = chances_to_push(space, positions, looseness), random.normal(size=(size, 3))
    if saddles:
        moves = space.placed(np.array(saddles)) - positions
        moved = np.sum(moves**2, axis=-1) ** 2
        chances = (chances + 2 * moved.max(axis=0) / moved.max(axis=0).sum()) / 3
        known = random.choice(moves.reshape(-1, 3), size // 2, p=moved.ravel() / moved.sum())
        headings[::2] = known / np.linalg.norm(known, axis=1, keepdims=True) * random.choice([-2, 2], (size // 2, 1))
    chosen = random.choice(len(positions), size, p=chances)
    lengths = np.linalg.norm(separations(space.lattice, positions[chosen], positions), axis=-1) / space.spacing
    appeal = random.uniform(0.3, 1.5, (size, 1)) * np.log(chances + 1e-300) - 2 * lengths + random.gumbel(size=lengths.shape)
    appeal[np.arange(size), chosen] = np.inf
    in_group = (-appeal).argsort().argsort() < random.choice(GROUP_SIZES, (size, 1))
    scatter = random.uniform(0, SCATTER, (size, 1, 1)) * random.normal(size=(size, len(positions), 3))
    forces = in_group[..., None] * (headings[:, None] + scatter)
    against = random.integers(2, size=(size, 1, 1)) * chances[:, None] * forces.sum(axis=1, keepdims=True)
    return [pushed(space, minimum, each, random.uniform(*TURNING)) for each in forces - 0.9 * against]
