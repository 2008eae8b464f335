from collections.abc import Iterator
from functools import partial
from itertools import combinations, product

import numpy as np
import scipy

from gosde_nb._core.arrays import Floats
from gosde_nb.atoms.geometry import DIFFERENCE
from gosde_nb.atoms.graphs import bonds_of, kinds_of, stretches
from gosde_nb.atoms.shapes import joined_up, quartets
from gosde_nb.problem.structures import Structure
from gosde_nb.rates.exits.scans import Scan
from gosde_nb.rates.saddles.geodesics import STEEPNESS

MOST_PARTNERS = {1: 1, 5: 4, 6: 4, 7: 4, 8: 3, 9: 1, 17: 1, 35: 1, 53: 1}  # and 6 for any other element
WITHIN_REACH = 4.5  # times the covalent radii. A bond forms only between atoms that are closer.


Bonds = list[tuple[int, int]]


def is_in_ring(bonds: Floats, bond: tuple[int, int]) -> bool:
    cut = bonds.copy()
    cut[bond] = cut[bond[::-1]] = False
    pieces = scipy.sparse.csgraph.connected_components(cut)[1]
    return bool(pieces[bond[0]] == pieces[bond[1]])


def changes_of(structure: Structure, x: Floats) -> Iterator[tuple[Bonds, Bonds]]:
    "The bonds that break and those that form: up to two of each, within the valences, in one connected change."
    bonds, most = bonds_of(structure, x), np.array([MOST_PARTNERS.get(each, 6) for each in structure.species])
    present = [tuple(each) for each in np.argwhere(np.triu(bonds)).tolist()]
    absent = [tuple(each) for each in np.argwhere(np.triu(~bonds & (stretches(structure, x) < WITHIN_REACH))).tolist()]
    for broken in (each for size in range(3) for each in combinations(present, size)):
        loose = set(sum(broken, ()))
        room = np.maximum(most - bonds.sum(axis=1), 0) + np.bincount(np.array(sum(broken, ()), int), minlength=len(most))
        open_pairs = [pair for pair in absent if room[list(pair)].all() and (loose & set(pair) or not broken)]
        for formed in (each for size in range(not broken, 3) for each in combinations(open_pairs, size)):
            gains = np.bincount(np.array(sum(formed, ()), int), minlength=len(most))
            leaves_hydrogen = any(structure.species[k] == 1 and not gains[k] for k in loose)
            is_joined = all(gains[list(bond)].any() or is_in_ring(bonds, bond) for bond in broken)
            if (gains <= room).all() and not leaves_hydrogen and is_joined:
                yield list(broken), list(formed)


def graph_of(bonds: Floats, broken: Bonds, formed: Bonds) -> Floats:
    "1 for a bond that is kept, 2 if it breaks, and 3 if it forms."
    graph = 1 * bonds
    for label, (i, j) in [*product([2], broken), *product([3], formed)]:
        graph[i, j] = graph[j, i] = label
    return graph


BROKEN = 1.8, 2.2  # times the covalent radii, between which the scan of a bond that breaks ends,
FORMED = 0.95, 1.05  # and of one that forms. So some bonds lead, and others lag.


def bond_gaps(structure: Structure, pairs: Floats, ends: Floats, x: Floats) -> tuple[Floats, Floats]:
    "In the closeness of the `pairs`, which is about a bond order, from that at the stretches `ends`."
    own = stretches(structure, x)[*pairs.T]
    incidence = np.diff(np.eye(len(x) // 3)[pairs], axis=1)[:, 0]
    vectors, values = incidence @ x.reshape(-1, 3), np.exp(STEEPNESS * (1 - own))
    slopes = -STEEPNESS * (values * own / np.sum(vectors**2, axis=1))[:, None] * vectors
    return values - np.exp(STEEPNESS * (1 - ends)), (incidence[..., None] * slopes[:, None]).reshape(len(pairs), -1)


INFLECTED = 0.6  # of its greatest pull, where such a scan starts a climb
SHAKE = 0.05  # Å, so that no scan is held on a line or a plane by symmetry


def reaction_scans(structure: Structure, x: Floats, random: np.random.Generator, normal: Floats | None) -> list[Scan]:
    "One for each kind of change, the nearest first. With the `normal` of a target, those that head for it."
    bonds, lengths, scans = bonds_of(structure, x), stretches(structure, x), {}
    for broken, formed in sorted(changes_of(structure, x), key=lambda each: sum(lengths[pair] for pair in each[1])):
        ends = np.r_[random.uniform(*BROKEN, len(broken)), random.uniform(*FORMED, len(formed))]
        gaps = partial(bond_gaps, structure, np.array(broken + formed), ends)
        if normal is None or heads_for(gaps(x), normal):
            scans.setdefault(name_of(structure, graph_of(bonds, broken, formed)), gaps)
    return [Scan(x + SHAKE * random.normal(size=len(x)), gaps, False, True, INFLECTED) for gaps in scans.values()]


def name_of(structure: Structure, graph: Floats) -> tuple[float, ...]:
    "The same for graphs that differ only in the order of like atoms: the spectrum of a matrix that holds all labels."
    return tuple(np.linalg.eigvalsh(np.sqrt(graph) + np.diag(np.pi * kinds_of(structure))).round(6))


def heads_for(gaps: tuple[Floats, Floats], normal: Floats) -> bool:
    "Whether one of the bonds is driven straight toward a target with that outward `normal`."
    return bool(np.any(np.sign(gaps[0]) * (gaps[1] @ normal) > 0.7 * np.linalg.norm(gaps[1], axis=1)))


def dihedrals(states: Floats, four: Floats) -> Floats:
    a, b, c = np.diff(states.reshape(len(states), -1, 3)[:, four], axis=1).swapaxes(0, 1)
    sines = np.linalg.norm(b, axis=1) * np.sum(a * np.cross(b, c), axis=1)
    return np.arctan2(sines, np.sum(np.cross(a, b) * np.cross(b, c), axis=1))


def turn_gaps(fours: Floats, ends: Floats, x: Floats) -> tuple[Floats, Floats]:
    "In the mean of some dihedrals, which turn together."
    states = x + DIFFERENCE * np.eye(len(x) + 1, len(x), -1)
    turns = [(dihedrals(states, four) - end + np.pi) % (2 * np.pi) - np.pi for four, end in zip(fours, ends)]
    gaps = np.mean(turns, axis=0)
    return gaps[:1], (gaps[None, 1:] - gaps[0]) / DIFFERENCE


TURN = np.radians(130)  # past the barrier of a bond with two wells, or with three
STRAIGHT = 0.3  # the sine of an angle at which a dihedral has no meaning


def turning_scans(structure: Structure, x: Floats, random: np.random.Generator) -> list[Scan]:
    "Both ways about each bond, and through the plane of each atom that has three partners."
    links, groups = joined_up(structure, bonds_of(structure, x)), {}
    for a, j, k, b in quartets(links):
        arms = np.diff(x.reshape(-1, 3)[[a, j, k, b]], axis=0)
        arms /= np.linalg.norm(arms, axis=1, keepdims=True)
        is_row = links[k, b] and not links[j, b]
        if np.linalg.norm(np.cross(arms[:2], arms[1:]), axis=1).min() > STRAIGHT and (is_row or links[j].sum() == 3):
            groups.setdefault((j, k) if is_row else j, []).append([a, j, k, b])
    scans = []
    for fours, sign in product(map(np.array, groups.values()), (1, -1)):
        ends = np.concatenate([dihedrals(x[None], four) for four in fours]) + sign * TURN
        scans.append(Scan(x + SHAKE / 2 * random.normal(size=len(x)), partial(turn_gaps, fours, ends), False))
    return scans
