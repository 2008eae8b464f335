"""Atoms with a rare transition."""

from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from ase import Atoms
from ase.build import add_adsorbate, bulk, fcc100, fcc111, molecule
from ase.calculators.calculator import Calculator
from ase.calculators.emt import EMT
from ase.constraints import FixAtoms
from ase.optimize import BFGS
from tblite.ase import TBLite
from vesin import ase_neighbor_list

import gosde_nb as go

XTB = partial(TBLite, method="GFN2-xTB", verbosity=0)


class Hop(NamedTuple):
    atoms: Any
    target: Any
    temperature: float
    dt: float


def relaxed(atoms: Any, calculator: Any) -> Any:
    atoms.calc = calculator
    BFGS(atoms, logfile=None).run(fmax=1e-3)
    return atoms


def nitrogen_height(x: Any) -> Any:
    nitrogen, a, b, c = x.reshape(4, 3)
    normal = jnp.cross(b - a, c - a)
    return (nitrogen - a) @ normal / jnp.linalg.norm(normal)


def ammonia(temperature: float = 300) -> Hop:
    atoms = relaxed(molecule("NH3"), XTB())
    side = float(np.sign(nitrogen_height(atoms.positions)))
    return Hop(atoms, go.LevelSet(lambda x: side * nitrogen_height(x) + 0.3), temperature, 0.0005)


def gold() -> Hop:
    """Gold on Al(100), with a moving top layer."""
    slab = fcc100("Al", size=(2, 2, 3))
    add_adsorbate(slab, "Au", 1.7, "hollow")
    slab.center(vacuum=5, axis=2)
    slab.set_constraint(FixAtoms(mask=slab.get_tags() > 1))
    target = go.DisplacementRange(-1, 2.2, axes="x") | go.DisplacementRange(-1, 2.2, axes="y")
    return Hop(relaxed(slab, EMT()), target, 300, 0.005)


def silver() -> Hop:
    """Silver on one held layer of Cu(100), hot enough to watch."""
    slab = fcc100("Cu", size=(2, 2, 1))
    add_adsorbate(slab, "Ag", 1.8, "hollow")
    slab.center(vacuum=5, axis=2)
    slab.set_constraint(FixAtoms(range(4)))
    return Hop(relaxed(slab, EMT()), go.DisplacementRange(-1, 2.0, axes="xy"), 1100, 0.01)


def vacancy() -> Hop:
    """One chosen neighbour of a vacancy in aluminium hops into it."""
    crystal = bulk("Al", cubic=True, a=3.994) * 2
    del crystal[0]
    return Hop(relaxed(crystal, EMT()), go.DisplacementRange(0, 2.2), 400, 0.005)


def dimethylamine() -> Hop:
    """The nitrogen of HN(CH3)2 inverts."""
    atoms = relaxed(molecule("C2H6NH"), XTB())
    nitrogen = atoms.get_chemical_symbols().index("N")
    first, second = (i for i, symbol in enumerate(atoms.symbols) if symbol == "C")
    four = first, nitrogen, second, int(np.argsort(atoms.get_distances(nitrogen, range(10)))[1])
    lo, hi = (-140, -60) if atoms.get_dihedral(*four) < 180 else (60, 140)
    return Hop(atoms, go.DihedralRange(four, lo, hi), 300, 0.0005)


def adatom(build: Any, symbol: str, a: float, size: tuple[int, int, int], site: str, free_layers: int) -> Any:
    """One more atom on a slab, as ASE builds it: not relaxed."""
    slab = build(symbol, size=size, a=a)
    add_adsorbate(slab, symbol, 0.5 * a, site)
    slab.center(vacuum=7, axis=2)
    slab.set_constraint(FixAtoms(mask=slab.get_tags() > free_layers))
    return slab


def crystal_with_vacancy(repeats: int) -> Any:
    crystal = bulk("Al", cubic=True, a=3.994) * repeats
    del crystal[0]
    return crystal


def malonaldehyde() -> Any:
    ring = [[0, 1.10], [1.24, 0.42], [-1.19, 0.36], [1.32, -0.81], [-1.26, -0.96], [-0.30, -1.27]]
    hydrogens = [[-0.02, 2.18], [2.17, 1.02], [-2.17, 0.84]]
    return Atoms("C3O2H4", np.pad(ring + hydrogens, ((0, 0), (0, 1))))


class Morse(Calculator):  # type: ignore[misc]
    """OptBench's platinum: Morse pairs, cut and shifted at 9.5 Å."""

    implemented_properties = ("energy", "forces")

    def calculate(self, atoms: Any = None, *arguments: Any, **options: Any) -> None:
        super().calculate(atoms, *arguments, **options)
        first, vectors = ase_neighbor_list("iD", self.atoms, 9.5)
        lengths = np.linalg.norm(vectors, axis=1)
        *decays, last = np.exp(-1.6047 * (np.r_[lengths, 9.5] - 2.897))
        decay = np.array(decays)
        forces = np.zeros((len(self.atoms), 3))
        np.add.at(forces, first, (2 * 0.7102 * 1.6047 * decay * (1 - decay) / lengths)[:, None] * vectors)
        self.results = {"energy": 0.7102 * np.sum(decay * (decay - 2) - last * (last - 2)) / 2, "forces": forces}


UNRELAXED = {
    "pt100": partial(adatom, fcc100, "Pt", 3.922, (4, 4, 3), "hollow", 2),
    "pt111": partial(adatom, fcc111, "Pt", 3.92, (4, 4, 4), "fcc", 2),
    "al100": partial(adatom, fcc100, "Al", 3.994, (4, 4, 3), "hollow", 2),
    "vacancy": partial(crystal_with_vacancy, 3),
    "hcn": partial(molecule, "HCN"),
    "butane": partial(molecule, "trans-butane"),
    "malonaldehyde": malonaldehyde,
}


def toward_hcp(slab: Any) -> int:
    """The sign of the move along a + b that takes a (111) slab's adatom over an atom of the second layer."""
    below = slab.positions[slab.get_tags() == 2, :2]
    ahead = slab.positions[-1, :2] + (slab.cell[0] + slab.cell[1])[:2] / 12
    shifts = (below - ahead) @ np.linalg.inv(slab.cell[:2, :2])
    return 1 if np.abs(shifts - shifts.round()).max(axis=1).min() < 0.03 else -1


def wavy_well(values: Any, x: Any) -> Any:
    return (
        values[0] * (x[0] ** 2 - 1) ** 2
        + values[1] * x[0]
        + values[2] * (np if isinstance(x, np.ndarray) else jnp).sin(5 * x[0])
    )


def chgnet() -> Any:
    from chgnet.model.dynamics import CHGNetCalculator

    return CHGNetCalculator(use_device="cpu")
