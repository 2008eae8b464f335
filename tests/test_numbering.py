"""Like atoms are renumbered if their order is plainly another, and a guess is read as a product is."""

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, molecule
from ase.cluster import Icosahedron
from ase.units import Bohr
from stand_ins import adatom, hopped

import gosde_nb as go
from gosde_nb.atoms.constraints import constrained
from gosde_nb.rates.ends import end_for, guesses_for


def move_lengths(product, start):
    structure = constrained(start)
    return np.linalg.norm(structure.atoms(end_for("product", product, structure)).positions - start.positions, axis=1)


def placed(atoms, places):
    (other := atoms.copy()).positions[list(places)] = list(places.values())
    return other


def reactions():
    crystal, cluster, ethanol = (bulk("Cu") * 3)[1:], Icosahedron("Cu", 2), molecule("CH3CH2OH")
    cluster.pbc = False
    yield crystal, placed(crystal, {0: (0, 0, 0)})
    yield adatom(), hopped(adatom())
    yield cluster, placed(cluster, {1: 2 * cluster.positions[1] - cluster.positions[0] + (0.3, 0.5, 0.7)})
    yield ethanol, placed(ethanol, {3: ethanol.positions[3] + (-0.9, 0.7, 0.3)})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("start, product", list(reactions()))
def test_a_shuffled_product_is_the_same_reaction(start, product, seed):
    expected, random = move_lengths(product, start), np.random.default_rng(seed)
    product = Atoms(product, constraint=[])[random.permutation(len(product))]
    product.translate(random.uniform(-0.5, 0.5, 3)) if start.pbc.any() else product.euler_rotate(
        *random.uniform(0, 180, 3)
    )
    with pytest.warns(go.AccuracyWarning, match="renumbered"):
        assert np.sort(move_lengths(product, start)) == pytest.approx(np.sort(expected), abs=1e-3)


@pytest.mark.filterwarnings("ignore:product lists its atoms")
@pytest.mark.parametrize("gone", [1, 3, 9, 18])
def test_vacancies_that_were_each_made_by_deleting_an_atom(gone):
    whole = bulk("Cu") * 3
    assert np.sum(move_lengths(whole[np.arange(27) != gone], whole[1:]) > 0.5) == 1


def test_a_numbering_that_is_the_point_stays():
    slab = adatom()
    slab.set_constraint()
    exchange = placed(slab, {9: slab.positions[4], 4: slab.positions[9] + (slab.cell[0] + slab.cell[1]) / 3})
    assert np.sum(move_lengths(exchange, slab) > 1) == 2
    crystal = bulk("Cu") * 3
    assert np.sum(move_lengths(crystal[[1, 3, 2, 0, *range(4, 27)]], crystal) > 2) == 3  # a ring
    transfer = Atoms("FHF", [(0, 0, 0), (0.95, 0, 0), (2.6, 0, 0)])
    assert move_lengths(placed(transfer, {1: (1.65, 0, 0)})[[1, 0, 2]], transfer).argmax() == 1  # sorted by element


def test_a_molecule_in_a_box_may_be_turned_and_wrapped():
    start, product = list(reactions())[-1]
    expected = move_lengths(product, start)
    start.center(vacuum=3.5)
    product.euler_rotate(100, 80, 30)
    start.pbc = product.pbc = True
    product.cell = start.cell
    product.wrap()
    assert move_lengths(product, start) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name, kind", [("a@b.traj", "traj"), ("a.trj", "xyz"), ("a.xyz", "extxyz"), ("a.pdb", None)])
@pytest.mark.parametrize("order", [range(10), [9, *range(9)]])
def test_a_band_gives_each_frame_but_the_start(tmp_path, name, kind, order):
    start = adatom()
    rows = start.positions[-1] + np.outer([0, 0.6, 1.2, 1.8], [1, 0, 0])
    band = [Atoms(placed(start, {9: row}), constraint=[])[list(order)] for row in rows]
    for frame in band:
        frame.translate((0.3, 0.2, -1))
    ase.io.write(tmp_path / f"band{name[-5:]}", band, kind)
    (tmp_path / f"band{name[-5:]}").rename(tmp_path / name)
    assert np.array(guesses_for("guess", tmp_path / name, constrained(start))) == pytest.approx(rows[1:], abs=2e-3)


def test_a_guess_in_bohr_with_deuterium(tmp_path):
    start, product = molecule("NH3"), molecule("NH3")
    product.positions[:, 2] *= -1
    rows = "".join(f"{symbol} {x} {y} {z}\n" for symbol, (x, y, z) in zip("NDDD", product.positions / Bohr))
    (tmp_path / "a.xyz").write_text("4\n# positions{atomic_unit}\n" + rows)
    [found] = guesses_for("guess", tmp_path / "a.xyz", structure := constrained(start))
    assert found == pytest.approx(end_for("product", product, structure), abs=1e-6)
