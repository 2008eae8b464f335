"""Structures as people save them, and targets on them."""

import gzip
from functools import partial
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, bulk, fcc100, molecule
from ase.calculators.emt import EMT
from ase.constraints import FixAtoms, FixCartesian, Hookean
from ase.units import Bohr, Hartree

import gosde_nb as go
from gosde_nb.atoms.constraints import constrained
from gosde_nb.atoms.electrons import electrons_of
from gosde_nb.io.structures import read_structure, understood
from gosde_nb.problem.earlier_data import data_for

AMMONIA = molecule("NH3")
CRYSTAL = bulk("Ni", cubic=True).repeat(2)[1:]


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name, text, encoding="utf-8"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return read_structure(name)


def written(atoms, kind, **options):
    ase.io.write("written", atoms, kind, **options)
    return Path("written").read_text()


def xyz(comment="", scale=1.0, symbols="NHHH"):
    rows = (f"{symbol} {x:.8f} {y:.8f} {z:.8f}\n" for symbol, (x, y, z) in zip(symbols, scale * AMMONIA.positions))
    return f"4\n{comment}\n" + "".join(rows)


@pytest.mark.parametrize(
    "comment, electrons",
    [
        ("charge = 1 mult = 2", (1, 2)),
        ("Charge: -1; Multiplicity: 2", (-1, 2)),
        ("1 2", (1, 2)),
        ("chrg=2 uhf=2", (2, 3)),
        ('Properties=species:S:1:pos:R:3 total_charge=1 spin=1 pbc="F F F"', (1, 2)),
        ("energy: -4.42 gnorm: 0.0003 xtb: 6.6.1, the user's \"best", (None, None)),
    ],
)
def test_charge_and_spin_in_an_xyz_comment(comment, electrons):
    assert electrons_of(read("a.xyz", xyz(comment))) == electrons


@pytest.mark.parametrize(
    "comment, unit, edge",
    [
        ("# CELL(abcABC): 40 40 40 90 90 90 Step: 0 positions{atomic_unit} cell{atomic_unit}", Bohr, 40 * Bohr),
        ("# CELL(abcABC): 40 40 40 90 90 90 Step: 0 x_centroid{angstrom} cell{atomic_unit}", 1, 40 * Bohr),
        ("# CELL(H): 9 0 0 0 9 0 0 0 9 positions{angstrom} cell{angstrom}", 1, 9),
        ("# CELL(abcABC): 40 40 40 90 90 90", Bohr, 40 * Bohr),
        ("geometry in Bohr", Bohr, 0),
        ("gradient 1e-4 Eh/bohr", 1, 0),
    ],
)
def test_units_in_an_xyz_comment(comment, unit, edge):
    atoms = read("a.xyz", xyz(comment, 1 / unit))
    assert atoms.positions == pytest.approx(AMMONIA.positions, abs=1e-6)
    assert atoms.cell.lengths() == pytest.approx([edge] * 3) and atoms.pbc.all() == bool(edge)


def test_units_that_are_not_stated():
    with pytest.warns(go.AccuracyWarning, match="bohr"):
        read("a.xyz", xyz(scale=1 / Bohr))
    with pytest.raises(ValueError, match="in Å"):
        read("a.xyz", xyz(scale=0.1))


def heavy_files():
    boxed = AMMONIA.copy()
    boxed.center(vacuum=5)
    rows = xyz().splitlines()[2:]
    with_masses = "".join(f"{row} {mass}\n" for row, mass in zip(rows, (14.007, 2.014, 2.014, 2.014)))
    yield "a.xyz", xyz(symbols="NDDD")
    yield "a.xyz", "4\nProperties=species:S:1:pos:R:3:mass:R:1\n" + with_masses
    yield "a.pdb", written(boxed, "proteindatabank").replace("  H  \n", "  D  \n")
    yield "POSCAR", written(boxed, "vasp").replace(" H ", " D ")
    boxed.set_masses([14.007, 2.014, 2.014, 2.014])
    yield "a.con", written(boxed, "eon").replace("\nH\n", "\nD\n")
    yield "data.nd3", written(boxed, "lammps-data", masses=True).replace("1.00799", "2.01400")


def test_deuterium():
    for name, text in heavy_files():
        atoms = read(name, text)
        assert atoms.get_chemical_formula() == "H3N", name
        assert sorted(atoms.get_masses()) == pytest.approx([2.014] * 3 + [14.007], abs=1e-3), name
        assert "H of mass 2.014" in understood(constrained(atoms))["isotopes"]


@pytest.mark.parametrize(
    "name, kind",
    [("a.xyz", "extxyz"), ("POSCAR", "vasp"), ("a.cif", "cif"), ("a.con", "eon"), ("a.pdb", "proteindatabank")],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_crystal_in_any_encoding(name, kind, encoding):
    atoms = read(name + ".gz", gzip.compress(written(CRYSTAL, kind).replace("\n", "\r\n").encode(encoding)))
    assert atoms.pbc.all() and EMT().get_potential_energy(atoms) == pytest.approx(EMT().get_potential_energy(CRYSTAL))


def test_lammps_data():
    assert read("data.lmp", written(CRYSTAL, "lammps-data", masses=True)).get_chemical_formula() == "Ni31"
    with pytest.raises(ValueError, match="LAMMPS.*Masses"):
        read("data.lmp", written(CRYSTAL, "lammps-data"))


@pytest.mark.parametrize(
    "version, masks, free", [("", "0110", 6), ("", "7443", 5), ('{"con_spec_version":2}', "7110", 7)]
)
def test_masks_of_eon(version, masks, free):
    rows = "".join(f"{2.4 * i} 1.0 1.0 {mask} {i}\n" for i, mask in enumerate(masks))
    atoms = read("a.con", f"\n{version}\n9.6 9 9\n90 90 90\n\n\n1\n4\n63.546\nCu\nCoordinates of Component 1\n{rows}")
    assert len(constrained(atoms).free) == free


def test_pdb_cells_and_occupancies():
    text = written(AMMONIA, "proteindatabank")
    assert not read("a.pdb", "CRYST1    1.000    1.000    1.000  90.00  90.00  90.00 P 1\n" + text + "END\n").pbc.any()
    with pytest.raises(ValueError, match="occupancy 0.5"):
        read("a.pdb", text.replace("  1.00  0.00", "  0.50  0.00", 1))
    with pytest.raises(ValueError, match="occupancy 0.5"):
        read("a.cif", written(CRYSTAL, "cif").replace("  1.0000\n", "  0.5000\n", 1))


def test_selective_dynamics_in_a_leaning_cell():
    head = "slab\n1.0\n5.1 0 0\n2.5 4.4 0\n1.3 1.3 18\nCu\n2\nSelective dynamics\nCartesian\n0 0 2 F F F\n2.5 0 2 "
    assert constrained(read("POSCAR", head + "T T F\n")).free == (3, 4)
    with pytest.raises(ValueError, match="leaning cell"):
        constrained(read("POSCAR", head + "F F T\n"))


def calls_of(atoms, free=None):
    reference = go.ASEReference(atoms, free, calculator=EMT)
    states = reference.x0 + 0.03 * np.random.default_rng(0).normal(size=(3, len(reference.x0)))
    return go.Dataset(states, [reference(x) for x in states], structure=reference.structure)


@pytest.mark.parametrize("constraint", [None, Hookean(0, 1, k=3.0, rt=0.5)])
@pytest.mark.parametrize(
    "theirs, ours", [([2, 0, 1], [2, 0, 1]), ([2, 0, 1], None), (None, [1, 2, 0]), ([2, 0], [0, 2])]
)
def test_free_atoms_in_any_order(theirs, ours, constraint):
    atoms = molecule("HCN", constraint=constraint)
    used = data_for(go.atomic_system(atoms, temperature_K=300, free=ours), calls_of(atoms, theirs))
    assert used.forces == pytest.approx(
        np.array([go.ASEReference(atoms, ours, calculator=EMT)(x) for x in used.states])
    )


def test_frames_that_repeat_across_a_vacuum():
    slab = fcc100("Al", (2, 2, 2), vacuum=4)
    repeated = slab.copy()
    repeated.pbc = True
    data = calls_of(repeated)
    assert data_for(go.atomic_system(slab, temperature_K=300), data).states == pytest.approx(data.states)
    for atoms in (slab, repeated):
        atoms.center(vacuum=1.2, axis=2)
    with pytest.raises(ValueError, match="vacuum along c"):
        data_for(go.atomic_system(slab, temperature_K=300), calls_of(repeated))


def loose_structures():
    """Each with a rigid motion that it allows."""
    cluster = Atoms("Cu4", 0.9 * np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]))
    yield cluster, partial(Atoms.rotate, a=170, v=(1, 2, 0), center=(3, 0, 0))
    pinned = Atoms(cluster, constraint=FixAtoms([0]))
    yield pinned, partial(Atoms.rotate, a=100, v=(1, -1, 0), center=cluster.positions[0])
    wire = Atoms(cluster, cell=[20, 20, 4], pbc=[False, False, True])
    yield wire, partial(Atoms.rotate, a=180, v="z")
    slab = fcc100("Al", (2, 2, 2), vacuum=6)
    add_adsorbate(slab, "Cu", 1.6, "hollow")
    slab.set_constraint(FixCartesian(range(4), (False, False, True)))
    yield slab, partial(Atoms.translate, displacement=(3, 2, 0))


@pytest.mark.parametrize("atoms, move", list(loose_structures()))
def test_a_rigid_motion_is_no_hop(atoms, move):
    structure = constrained(atoms)
    hopped = atoms.copy()
    hopped.positions[-1, 0] += 1.0
    for each, distance in ((atoms.copy(), 0.0), (hopped, 1.0)):
        move(each)
        region = go.DisplacementRange(-1, distance - 0.01, distance + 0.01, structure=structure)
        assert region.contains([each.positions.ravel()[list(structure.free)]])


def test_dihedral_bounds_that_look_like_radians():
    with pytest.warns(go.AccuracyWarning, match="radians"):
        go.DihedralRange((0, 1, 2, 3), 2.6, 3.7)
    assert go.DihedralRange((0, 1, 2, 3), -5, 5).hi == 5


def molfile(columns="0  0", properties="", heavy="H"):
    rows = [f"{a.x:10.4f}{a.y:10.4f}{a.z:10.4f} {a.symbol:3} 0  0\n" for a in AMMONIA]
    rows[0], rows[1] = rows[0].replace("0  0\n", f"{columns}\n"), rows[1].replace("H", heavy)
    return f"\n\n\n  4  0{'  0' * 8}999 V2000\n{''.join(rows)}{properties}\nM  END\n"


def coord(groups="", unit=""):
    rows = "".join(
        f"{x} {y} {z} {a.symbol.lower()}\n" for a in AMMONIA for x, y, z in [a.position / (1 if unit else Bohr)]
    )
    return f"$coord {unit}\n{rows}{groups}\n$end\n"


def gaussian(route="", first="H", rest="", scale=1.0):
    rows = xyz(scale=scale, symbols=["N", first, "H", "H"]).split("\n", 2)[2]
    return f"# hf/sto-3g {route}\n\ntitle\n\n1 2\n{rows}\n{rest}\n"


ENGRAD = "#\n# Number of atoms\n#\n 4\n#\n# The current total energy in Eh\n#\n -2.0\n"
ENGRAD += "#\n# The current gradient in Eh/bohr\n#\n"
ENGRAD += (
    "".join(f" {0.01 * k:.12f}\n" for k in range(12)) + "#\n# The atomic numbers and current coordinates in Bohr\n#\n"
)
ENGRAD += "".join(f" {a.number} {a.x / Bohr:.7f} {a.y / Bohr:.7f} {a.z / Bohr:.7f}\n" for a in AMMONIA)


@pytest.mark.parametrize(
    "name, text, electrons, masses",
    [
        ("a.mol", molfile(properties="M  RAD  1   1   3"), (None, 3), (14.007, 1.008)),
        ("a.sdf", molfile(properties="M  CHG  1   1   1\nM  ISO  2   1  15   2   2"), (1, None), (15, 2.014)),
        ("a.mol", molfile("1  3"), (1, None), (15, 1.008)),
        ("a.mol", molfile(heavy="D"), (None, None), (14.007, 2.014)),
        ("coord", coord("$eht charge=1 unpaired=1"), (1, 2), (14.007, 1.008)),
        ("a.tmol", coord("$chrg -1", "angs"), (-1, None), (14.007, 1.008)),
        ("a.gjf", gaussian(first="H(Iso=2)"), (1, 2), (14.007, 2.014)),
        ("a.gjf", gaussian(first="D"), (1, 2), (14.007, 2.014)),
        ("a.com", gaussian("freq=readiso", rest="300 1.0\n15\n3.016\n1\n1\n"), (1, 2), (15, 3.016)),
        ("a.gjf", gaussian("units=au", scale=1 / Bohr), (1, 2), (14.007, 1.008)),
        ("a.engrad", ENGRAD, (None, None), (14.007, 1.008)),
        ("a.trj", 2 * xyz(), (None, None), (14.007, 1.008)),
        ("a.xyz", xyz('magmom_units="Bohr magneton"'), (None, None), (14.007, 1.008)),
        ("a.xyz", xyz("dipole in e bohr, converted"), (None, None), (14.007, 1.008)),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 9 else "",
)
def test_what_other_formats_state(name, text, electrons, masses):
    atoms = read(name, text)
    assert electrons_of(atoms) == electrons and atoms.get_masses()[:2] == pytest.approx(masses, abs=1e-3)
    assert atoms.positions == pytest.approx(AMMONIA.positions, abs=1e-4) and str(atoms.symbols) == "NH3"


@pytest.mark.parametrize(
    "groups, cell",
    [
        (f"$periodic 3\n$cell\n{5 / Bohr} {6 / Bohr} {7 / Bohr} 90 90 60", [5, 6, 7, 90, 90, 60]),
        ("$periodic 2\n$cell angs\n5 6 60", [5, 6, 0, 90, 90, 60]),
        ("$periodic 2\n$lattice angs\n5 0\n0 6", [5, 6, 0, 90, 90, 90]),
        ("$periodic 1\n$cell angs\n5", [5, 0, 0, 90, 90, 90]),
    ],
)
def test_the_cell_of_a_coord_file(groups, cell):
    atoms = read("coord", coord(groups))
    assert atoms.cell.cellpar() == pytest.approx(cell) and atoms.pbc.tolist() == [side > 0 for side in cell[:3]]


def test_what_is_not_read_is_named():
    with pytest.warns(go.AccuracyWarning, match="isotopes could not be read"):
        read("coord", coord("$isosub\n2 2.014"))
    with pytest.raises(ValueError, match=r"no \$cell"):
        read("coord", coord("$periodic 3"))


def test_an_engrad_file_is_data():
    read("a.engrad", ENGRAD)
    data = go.read_dataset("a.engrad")
    assert data.energies == pytest.approx([-2 * Hartree]) and data.forces[0] == pytest.approx(
        -0.01 * np.arange(12) * Hartree / Bohr
    )
    with pytest.raises(ValueError, match="cut off"):
        read("a.engrad", ENGRAD[:-30])


def test_partial_charges_stay_on_the_atoms():
    crystal = bulk("NiAl", "cesiumchloride", a=2.88).repeat(2)
    crystal.set_initial_charges([-0.3, 0.3005] * 8)
    atoms = read("a.data", written(crystal, "lammps-data", atom_style="charge", masses=True))
    assert (
        atoms.get_initial_charges() == pytest.approx(crystal.get_initial_charges()) and electrons_of(atoms)[0] is None
    )


@pytest.mark.parametrize("flags, free", [("T T F", (3, 4)), ("F F T", (5,))])
def test_selective_dynamics_in_a_cell_with_rounding(flags, free):
    cell = "5.1 0.00002 -0.0001\n0 4.4 0.0003\n0.001 -0.0004 18"
    text = f"slab\n1.0\n{cell}\nCu\n2\nSelective dynamics\nCartesian\n0 0 2 F F F\n2.5 0 2 {flags}\n"
    assert constrained(read("POSCAR", text)).free == free
