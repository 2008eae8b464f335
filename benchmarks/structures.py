"""Atoms with a rare transition."""

from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from ase import Atoms
from ase.build import add_adsorbate, bulk, fcc100, fcc111, molecule
from ase.calculators.calculator import Calculator
from ase.constraints import FixAtoms
from vesin import ase_neighbor_list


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


UNRELAXED: dict[str, Any] = {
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
