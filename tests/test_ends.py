"""A product or a saddle is laid on the start, however it was saved."""

import ase
import numpy as np
import pytest
from ase.build import add_adsorbate, bulk, fcc100, fcc111, molecule
from ase.constraints import FixAtoms, FixCartesian, Hookean
from ase.units import Bohr

from gosde_nb.atoms.constraints import constrained
from gosde_nb.rates.ends import end_for


def moves_to(product, start):
    structure = constrained(start)
    return structure.atoms(end_for("product", product, structure)).positions - start.positions


def moved(atoms, atom, by):
    (other := atoms.copy()).positions[atom] += by
    return other


def slab(build=fcc111, site="fcc", size=3):
    atoms = build("Cu", size=(size, size, 2), vacuum=6)
    add_adsorbate(atoms, "Ag", 2.0, site)
    atoms.set_constraint(FixAtoms(range(size**2)))
    return atoms


@pytest.mark.parametrize("unit", [1, Bohr])
def test_a_turned_molecule_in_a_file(tmp_path, unit):
    start = molecule("CH3CH2OH")
    product = moved(start, 3, [0, 0.5, 0.8])
    expected = moves_to(product, start)
    product.euler_rotate(140, 70, 110)
    product.positions = (product.positions + [1, 20, 3]) / unit
    product.write(tmp_path / "product.xyz")
    assert moves_to(tmp_path / "product.xyz", start) == pytest.approx(expected, abs=1e-6)
    assert np.linalg.norm(expected) < np.hypot(0.5, 0.8)


def test_a_mirror_image_is_not_a_turn():
    start = molecule("CH4")
    assert np.abs(moves_to(start[[0, 2, 1, 3, 4]], start)).max() > 0.5


@pytest.mark.parametrize("unit", [1, Bohr])
@pytest.mark.parametrize("has_cell", [True, False])
@pytest.mark.parametrize("shift", [(0, 0, 0), (3.83, 0, 0), (-9, 14, 2)])
def test_a_shifted_and_wrapped_slab(unit, has_cell, shift):
    start = slab()
    product = moved(start, -1, [1.3, 0.7, 0])
    expected = product.positions - start.positions
    product.positions += shift
    product.wrap()
    product = ase.Atoms(product.numbers, product.positions / unit, cell=has_cell * product.cell / unit, pbc=has_cell)
    assert moves_to(product, start) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_crystal_with_nothing_held(seed):
    start = bulk("Cu") * 4
    del start[0]
    product = moved(start, 0, -start.positions[0])
    product.rattle(0.03, seed=seed)
    expected = product.positions - start.positions
    product.translate([0.5, 0.5, 0.5] @ start.cell * seed + 0.01)
    product.wrap()
    assert moves_to(product, start) == pytest.approx(expected - expected.mean(axis=0), abs=1e-8)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_hop_of_half_the_cell_keeps_its_direction(sign):
    start = slab(fcc100, "hollow", 2)
    hop = sign * (start.cell[0] / 2 + [0.02, 0, 0])
    assert moves_to(moved(start, -1, hop), start)[-1] == pytest.approx(hop, abs=1e-4)


def test_a_wire_turns_about_its_axis():
    start = ase.Atoms("Au3H", [[1.5, 0, 0], [-1, 1, 1], [-1, -1, 2], [3, 0, 0.3]], cell=[0, 0, 5], pbc=[0, 0, 1])
    product = moved(start, 3, [0, 0, 1])
    product.rotate(130, "z")
    assert moves_to(product, start) == pytest.approx(np.outer([-0.25, -0.25, -0.25, 0.75], [0, 0, 1]), abs=1e-6)


@pytest.mark.parametrize("held", [[0], [0, 1], [0, 1, 2]])
def test_a_turned_cluster_with_held_atoms(held):
    start = molecule("CH3CH2OH")
    start.set_constraint(FixAtoms(held))
    product = moved(start, 3, [0, 0.5, 0.8])
    expected = moves_to(product, start)
    product.set_constraint()
    product.euler_rotate(140, 70, 110, center=(1, 2, 3))
    assert moves_to(product, start) == pytest.approx(expected, abs=1e-5) and np.linalg.norm(expected) < 0.95


@pytest.mark.parametrize("constraint", [Hookean(0, (0.0, 0.0, 0.0), k=1, rt=3), FixCartesian([0, 1], (0, 0, 1))])
def test_what_ties_a_structure_down(constraint):
    start = ase.Atoms("Cu2", [[0, 0, 0], [2.4, 0, 0]], constraint=constraint)
    expected = [0, 1] if isinstance(constraint, Hookean) else [-0.5, 0.5]
    assert moves_to(moved(start, 1, [1, 0, 0]), start) == pytest.approx(np.outer(expected, [1, 0, 0]), abs=1e-6)


def strained(atoms):
    atoms.set_cell(1.01 * atoms.cell)
    return atoms


@pytest.mark.parametrize(
    "product, message",
    [
        (slab()[:-1], "product is Cu18, and the start AgCu18"),
        (slab()[::-1], "product is the start again"),
        (strained(slab()), "product has the cell"),
        (moved(slab(), 2, [0, 0.3, 0]), "product moves the held atom 2"),
        (moved(slab(), slice(None), [1, 2, 0]), "product is the start again"),
        (moved(slab(), -1, slab().cell[0]), "product is the start again"),
        (moved(slab(), -1, np.nan), "product has a position that is not finite"),
        ("none.xyz", "product is 'none.xyz'"),
        (3, "product is 3"),
    ],
)
def test_mistakes(product, message):
    with pytest.raises((ValueError, TypeError), match=message):
        moves_to(product, slab())


def test_bonds_that_halve_are_no_change_of_unit():
    start = molecule("SiH4")
    product = start.copy()
    product.positions[1:3] = [[0.26, 0.26, 3.5], [-0.26, -0.26, 3.5]]
    start.positions += moves_to(product, start)
    assert start.get_distance(1, 2) == pytest.approx(product.get_distance(1, 2))


def test_a_start_in_bohr():
    start = molecule("CH3OH")
    product = moved(start, 3, [0, 0, 0.8])
    start.positions /= Bohr
    with pytest.raises(ValueError, match="If the start is in bohr"):
        moves_to(product, start)
