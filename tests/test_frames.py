"""Files of atoms, their units, and the limits on size."""

import bz2
import gzip
import lzma
import zipfile

import ase.io
import numpy as np
import pytest
from ase import units
from ase.build import bulk, molecule
from ase.calculators.emt import EMT
from ase.calculators.singlepoint import SinglePointCalculator
from ase.md.verlet import VelocityVerlet

import gosde_nb as go
from gosde_nb._core.doubt import gathered_warnings
from gosde_nb.problem.structures import Structure

RANDOM = np.random.default_rng(0)
POSITIONS = RANDOM.uniform(0, 5, (3, 2, 3)).round(5)
FORCES = RANDOM.normal(size=(3, 2, 3)).round(5)
ENERGIES = np.array([-1.5, -2.25, -1.75])
BOX = 6 * np.eye(3)


def rows(array, form="{}"):
    numbers = (" ".join(f"{value:14.9f}" for value in row) for row in array)
    return "".join(form.format(row, number=i + 1, symbol="OH"[i % 2]) + "\n" for i, row in enumerate(numbers))


def outcar():
    text = " vasp.6.4.2 20Jul23 (build Jan 1 2024) complex\n"
    text += 2 * " POTCAR:    PAW_PBE O 08Apr2002\n POTCAR:    PAW_PBE H 15Jun2001\n"
    text += "   ions per type =  1 1\n   ISPIN  =      1\n"
    text += "   k-points  NKPTS = 1   k-points in BZ  NKDIM = 1   number of bands    NBANDS= 4\n"
    text += " k-points in reciprocal lattice and weights: K\n 0.0 0.0 0.0 1.0\n\n"
    for i, (x, force, energy) in enumerate(zip(POSITIONS, FORCES, ENERGIES)):
        text += f"---- Iteration {i + 1}( 1) ----\n      direct lattice vectors\n{rows(np.c_[BOX, BOX])}"
        text += f" POSITION          TOTAL-FORCE (eV/Angst)\n ---\n{rows(np.c_[x, force])}"
        text += f"  FREE ENERGIE OF THE ION-ELECTRON SYSTEM (eV)\n  ---\n  free  energy   TOTEN  = {energy} eV\n\n"
        text += f"  energy  without entropy= {energy}  energy(sigma->0) = {energy:.8f}\n"
    return text


def vasprun():
    def varray(name, array):
        return f'<varray name="{name}">\n{rows(array, "<v>{}</v>")}</varray>\n'

    def structure(x, name=""):
        return f"<structure{name}><crystal>{varray('basis', BOX)}</crystal>{varray('positions', x / 6)}</structure>"

    text = f'<?xml version="1.0"?>\n<modeling><kpoints>{varray("kpointlist", [[0, 0, 0]])}{varray("weights", [[1]])}'
    text += '</kpoints><atominfo><array name="atoms"><set><rc><c>O</c></rc><rc><c>H</c></rc></set></array></atominfo>'
    text += structure(POSITIONS[0], ' name="initialpos"')
    for x, force, value in zip(POSITIONS, FORCES, ENERGIES):
        energy = f'<energy><i name="e_fr_energy">{value}</i><i name="e_0_energy">{value}</i></energy>'
        text += f"<calculation><scstep>{energy}</scstep>{structure(x)}{energy}{varray('forces', force)}</calculation>\n"
    return text + "</modeling>\n"


def espresso():
    text = f"     Program PWSCF v.7.2 starts\n     number of atoms/cell = 2\n     celldm(1)= {6 / units.Bohr}\n"
    text += "     crystal axes: (cart. coord. in units of alat)\n" + rows(np.eye(3), "  a({number}) = ( {} )")
    text += "     site n.     atom     positions (alat units)\n"
    text += rows(POSITIONS[0] / 6, "  {number}  {symbol}  tau( {number}) = ( {} )")
    for i, (x, force, energy) in enumerate(zip(POSITIONS, FORCES, ENERGIES)):
        if i:
            text += "ATOMIC_POSITIONS (angstrom)\n" + rows(x, "{symbol} {}")
        text += f"     Self-consistent Calculation\n!    total energy = {energy / units.Ry} Ry\n"
        text += "     Forces acting on atoms (cartesian axes, Ry/au):\n\n"
        text += rows(force * units.Bohr / units.Ry, "     atom {number} type {number}   force = {}")
        text += "\n     Total force = 0.1\n"
    return text


def dump(columns="id element", start="{number} {symbol}"):
    text = ""
    for i, (x, force) in enumerate(zip(POSITIONS, FORCES)):
        text += f"ITEM: TIMESTEP\n{i}\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS pp pp pp\n" + 3 * "0 6\n"
        atoms = rows(np.c_[x, force], start + " {}").splitlines(keepends=True)
        text += f"ITEM: ATOMS {columns} x y z fx fy fz\n" + "".join(atoms[:: (-1) ** i])
    return text


def extxyz():
    head = '2\nLattice="6 0 0 0 6 0 0 0 6" Properties=species:S:1:pos:R:3:forces:R:3 energy='
    return "".join(f"{head}{e}\n" + rows(np.c_[x, f], "{symbol} {}") for x, f, e in zip(POSITIONS, FORCES, ENERGIES))


def read(tmp_path, content, name="run7.txt", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return go.read_dataset(tmp_path / name, **options)


def assert_frames(data, count=3):
    np.testing.assert_allclose(data.states, POSITIONS.reshape(3, 6)[:count], atol=1e-5)
    np.testing.assert_allclose(data.forces, FORCES.reshape(3, 6)[:count], atol=1e-5)
    np.testing.assert_allclose(data.cell, BOX, atol=1e-5)
    assert data.species.tolist() == [8, 1] and data.pbc.all() and data.cells is None


@pytest.mark.parametrize("make", [outcar, vasprun, espresso, dump, extxyz])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_formats_under_any_name(tmp_path, make, pack):
    assert_frames(data := read(tmp_path, pack(make().replace("\n", "\r\n").encode())))
    assert data.energies is None if make is dump else data.energies == pytest.approx(ENERGIES, rel=1e-5)


@pytest.mark.parametrize("make", [outcar, vasprun, espresso, dump])
def test_a_killed_run_keeps_its_whole_frames(tmp_path, make):
    with pytest.warns(go.AccuracyWarning, match="cut off"):
        assert_frames(read(tmp_path, make()[:-60]), count=2)


@pytest.mark.parametrize("make", [outcar, vasprun, espresso, dump, extxyz])
def test_no_cut_gives_a_wrong_number(tmp_path, make):
    """A cut XYZ file is refused unless it ends with a frame. The others keep their whole frames."""
    text, counts = make(), set()
    line_ends = [i + 1 for i, letter in enumerate(text) if letter == "\n"]
    for length in {*range(len(text), 0, -17), *line_ends}:
        try:
            with gathered_warnings(repeat=False):
                data = read(tmp_path, text[:length])
        except ValueError:
            continue
        assert_frames(data, len(data))
        counts.add(len(data))
    assert counts == {1, 2, 3}


def test_a_dump_with_types_and_units(tmp_path):
    text = dump("id type", "{number} {number}")
    assert_frames(read(tmp_path, text, species=["O", "H"]))
    with pytest.warns(UserWarning, match="species="):
        read(tmp_path, text)
    for data in (read(tmp_path, dump(), units="real"), read(tmp_path, "ITEM: UNITS\nreal\n" + dump())):
        assert data.forces.ravel() == pytest.approx(FORCES.ravel() * units.kcal / units.mol, rel=1e-5)


def test_stated_units(tmp_path):
    data = read(tmp_path, extxyz(), units="hartree/bohr")
    assert data.states.ravel() == pytest.approx(POSITIONS.ravel() * units.Bohr)
    assert data.forces.ravel() == pytest.approx(FORCES.ravel() * units.Ha / units.Bohr)
    assert data.energies == pytest.approx(ENERGIES * units.Ha) and data.cell == pytest.approx(BOX * units.Bohr)
    with pytest.raises(ValueError, match="already"):
        read(tmp_path, espresso(), units="Ry/bohr")
    with pytest.raises(ValueError, match="'furlong'"):
        read(tmp_path, extxyz(), units={"length": "furlong"})


@pytest.mark.parametrize("name", ["a.traj", "a.db", "a.json"])
def test_ase_files_with_changing_cells_and_a_missing_energy(tmp_path, name):
    (tmp_path / "a.xyz").write_text(extxyz())
    frames = ase.io.read(tmp_path / "a.xyz", ":")
    frames[1].cell *= 1.1
    frames[1].calc = SinglePointCalculator(frames[1], forces=FORCES[1])
    ase.io.write(tmp_path / name, frames)
    data = read(tmp_path, gzip.compress((tmp_path / name).read_bytes()), name + ".gz")
    data.write(tmp_path / "back.xyz")
    for each in (data, go.read_dataset(tmp_path / "back.xyz")):
        assert each.cells[:, 0, 0] == pytest.approx([6, 6.6, 6])
        assert each.energies == pytest.approx([-1.5, np.nan, -1.75], nan_ok=True)


def test_named_forces_take_their_own_energies(tmp_path):
    text = extxyz().replace("forces", "REF_forces").replace("energy=", "energy=0 REF_energy=")
    assert read(tmp_path, text, forces="REF_forces").energies == pytest.approx(ENERGIES)
    with pytest.warns(go.AccuracyWarning, match="dft_energy"):
        read(tmp_path, extxyz().replace("energy=", "dft_energy="))


@pytest.mark.parametrize(
    "text, message",
    [
        (extxyz() + extxyz().replace("\nO", "\nC"), "frame 4 holds other atoms"),
        (extxyz() + extxyz().replace("\nO", "\nX").replace("\nH", "\nO").replace("\nX", "\nH"), "another order"),
        (extxyz() + extxyz().replace("forces", "dipoles"), "frame 4 has no forces"),
        (extxyz().replace(f"{FORCES[1, 0, 0]:.9f}", "nan"), "frame 2.*not finite"),
        (extxyz()[:-100], "cut off"),
        (dump().replace("fx fy fz", "vx vy vz"), "no forces"),
        (espresso().replace("Forces acting", "").replace("Total force", ""), "no forces"),
        (dump().replace("ATOMS\n2", "ATOMS\n1000000000000", 1), "frame 1"),
        (gzip.compress(extxyz().encode())[:-20], "cut off"),
    ],
    ids=lambda value: "" if len(value) > 40 else value,
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)


def test_limits_on_size(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**29 + 1)
    np.savez_compressed(tmp_path / "a.npz", x=np.zeros(10**5), f=np.zeros(10**5))
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"x,fx\n" + b"1,2\n" * 10**5))
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.xyz", extxyz())
    assert_frames(go.read_dataset(tmp_path / "a.zip"))
    for name, limit in {"huge.csv": 2**29, "a.npz": 10**5, "a.gz": 10**5, "a.zip": len(extxyz()) - 1}.items():
        with pytest.raises(ValueError, match="max_bytes"):
            go.read_dataset(tmp_path / name, max_bytes=limit)
    with pytest.raises(ValueError, match="lines"):
        read(tmp_path, gzip.compress(b"\n" * (2**24 + 1), 1))


def labelled(atoms):
    frame = atoms.copy()
    frame.wrap()
    frame.info["energy_"] = atoms.get_potential_energy()
    frame.arrays["forces_"] = atoms.get_forces()
    return frame


@pytest.fixture(scope="module")
def good_data():
    """Wrapped molecular dynamics, fine and coarse, rattled crystals, and bond scans, fine and coarse."""
    atoms = bulk("Cu", cubic=True).repeat((2, 2, 1))
    atoms.calc = EMT()
    rattled = []
    for i in range(12):
        atoms.positions = bulk("Cu", cubic=True).repeat((2, 2, 1)).positions
        atoms.rattle(0.05, seed=i)
        rattled.append(labelled(atoms))
    dynamics = [labelled(atoms) for _ in VelocityVerlet(atoms, 5 * units.fs).irun(60)]
    dimer = molecule("N2", calculator=EMT())
    scan = []
    for length in np.linspace(0.7, 2.5, 37):
        dimer.set_distance(0, 1, length)
        scan.append(labelled(dimer))
    return {"dynamics": dynamics, "sparse": dynamics[::7], "rattled": rattled, "scan": scan, "coarse": scan[::8]}


def read_scaled(tmp_path, frames, factor):
    frames = [atoms.copy() for atoms in frames]
    for atoms in frames:
        atoms.arrays["forces_"] *= factor
    ase.io.write(tmp_path / "a.xyz", frames)
    return go.read_dataset(tmp_path / "a.xyz", forces="forces_")


def test_good_data_draw_no_warning(tmp_path, good_data):
    for frames in good_data.values():
        for order in (range(len(frames)), np.random.default_rng(0).permutation(len(frames))):
            assert read_scaled(tmp_path, [frames[i] for i in order], 1).energies is not None


@pytest.mark.parametrize("kind", ["dynamics", "rattled", "scan"])
@pytest.mark.parametrize("factor, message", [(0.529, "is 0.5"), (23.06, r"is 2\d"), (-1, "wrong sign")])
def test_a_constant_factor_is_told(tmp_path, good_data, kind, factor, message):
    with pytest.warns(go.AccuracyWarning, match=message):
        read_scaled(tmp_path, good_data[kind], factor)


@pytest.mark.parametrize("free", [range(6), [0, 4, 5]])
def test_a_written_dataset_reads_back_whole(tmp_path, free):
    free = list(free)
    atoms = ase.Atoms("OH", POSITIONS[0], cell=BOX + np.eye(3, k=1), pbc=[True, False, True])
    states = POSITIONS.reshape(3, 6)[:, free]
    forces = FORCES.reshape(3, 6)[:, free]
    written = go.Dataset(states, forces, [-97080.001, np.nan, 0.0], structure=Structure.of(atoms, free))
    written.write(tmp_path / "calls.xyz")
    back = go.read_dataset(tmp_path / "calls.xyz")
    for name in ("states", "forces", "energies", "species", "cell", "pbc"):
        np.testing.assert_allclose(getattr(back, name), getattr(written, name), rtol=0, atol=1e-7)
    assert len(back + written) == 6


def test_the_energy_is_the_one_whose_slope_is_the_force(tmp_path):
    assert read(tmp_path, outcar().replace("(sigma->0) = -", "(sigma->0) = -1")).energies == pytest.approx(ENERGIES)
    text = extxyz().replace(" energy=", " energy=7 free_energy=")
    assert read(tmp_path, text).energies == pytest.approx(ENERGIES)
    assert read(tmp_path, text, energies="energy").energies == pytest.approx([7] * 3)


def last_replaced(text, old, new):
    return new.join(text.rsplit(old, 1))


LAST_STEP = "---- Iteration 3( 1) ----\n"


@pytest.mark.parametrize(
    "text",
    [
        outcar().replace("   ISPIN", "   NELM = 2;\n   ISPIN").replace(LAST_STEP, 2 * LAST_STEP),
        outcar().replace(LAST_STEP, LAST_STEP + "aborting loop EDIFF was not reached (unconverged)\n"),
        last_replaced(vasprun(), "<scstep>", "<scstep></scstep><scstep>").replace(
            "<kpoints>", '<incar><i type="int" name="NELM"> 2</i></incar><kpoints>'
        ),
        last_replaced(espresso(), "     Forces acting", "     convergence NOT achieved\n     Forces acting"),
    ],
    ids=["VASP 5", "VASP 6", "vasprun", "espresso"],
)
def test_an_unconverged_frame_is_left_out(tmp_path, text):
    with pytest.warns(go.AccuracyWarning, match="did not converge in 1 of 3"):
        assert_frames(read(tmp_path, text), count=2)


def gaussian(*orientations):
    text = " Entering Gaussian System, Link 0=g16\n"
    for name in orientations:
        text += f" {name} orientation:\n" + 4 * " ---\n"
        for i, x in enumerate(POSITIONS[0] * (1 if name == "Input" else -1)):
            text += f" {i + 1} {(8, 1)[i]} 0 " + rows([x])
        text += " ---\n"
    text += " SCF Done:  E(RHF) =  -1.5     A.U. after    9 cycles\n Center     Atomic     Forces (Hartrees/Bohr)\n\n\n"
    return text + rows(FORCES[0] * units.Bohr / units.Ha, " {number} 1 {}") + " ---\n"


def test_gaussian_forces_go_with_the_input_orientation(tmp_path):
    data = read(tmp_path, gaussian("Input", "Standard"))
    assert np.r_[data.states[0], data.forces[0]] == pytest.approx(np.r_[POSITIONS[0], FORCES[0]].ravel(), abs=1e-5)
    with pytest.raises(ValueError, match="standard orientation"):
        read(tmp_path, gaussian("Standard"))


def test_an_orca_optimisation_ends_without_forces(tmp_path):
    text = " * O   R   C   A *\n"
    for i, (x, force) in enumerate(zip(POSITIONS, FORCES)):
        text += f"CARTESIAN COORDINATES (ANGSTROEM)\n---\n{rows(x, '{symbol} {}')}\nNumber of atoms ... 2\n"
        text += f"FINAL SINGLE POINT ENERGY {ENERGIES[i] / units.Ha}\n"
        if i < 2:
            text += "CARTESIAN GRADIENT\n---\n\n" + rows(-force * units.Bohr / units.Ha, "{number} {symbol} : {}")
            text += "\nORCA GEOMETRY RELAXATION STEP\n"
    data = read(tmp_path, text + "****ORCA TERMINATED NORMALLY****\n")
    assert data.forces == pytest.approx(FORCES[:2].reshape(2, 6), abs=1e-5)


def test_cp2k_is_named(tmp_path):
    with pytest.raises(ValueError, match="output of CP2K"):
        read(tmp_path, " CP2K| version string: CP2K version 9.1\n 1 1 H 0.0 0.0 -0.012\n")
