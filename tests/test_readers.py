import ase.io
import numpy as np
import pytest
from ase.build import molecule
from ase.calculators.singlepoint import SinglePointCalculator
from ase.constraints import FixAtoms

import gosde_nb as go

CLEAN = "x,y,fx,fy,energy\n0.5,1,0.001,-2,3.25\n-1.5,2,4,5,6\n"
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.replace("x,y,", "x (Å),y (Å),").encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and case": CLEAN.upper().replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   ").replace("\n", " \n  "),
    "stray spaces": CLEAN.replace(",", " , "),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,,\n\n"),
    "titles": "Run 3, 300 K\n2024 12\n# x, fx\n" + CLEAN,
    "carriage returns": CLEAN.replace("\n", "\r"),
    "Fortran": CLEAN.replace("0.001", "1.0D-3"),
    "quoted": 'x,y,fx,fy,energy\n"0,5","1","0,001","-2","3,25"\n"-1,5",2,4,5,6',
    "PLUMED": "#! FIELDS time d1 d2 f_d1 f_d2 energy\n#! SET a 1\n0 .5 1 .001 -2 3.25\n1 -1.5 2 4 5 6\n",
    "reordered, with an index": ",E,force_y,y,x,force_x\n0,3.25,-2,1,0.5,0.001\n1,6,5,2,-1.5,4\n",
}


def write(tmp_path, content, name="forces.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


def assert_clean(data):
    assert np.c_[data.states, data.forces, data.energies].tolist() == [[0.5, 1, 0.001, -2, 3.25], [-1.5, 2, 4, 5, 6]]


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_forms_of_one_table(tmp_path, content):
    assert_clean(go.read_dataset(write(tmp_path, content)))


def test_explicit_columns_and_npz(tmp_path):
    renamed = write(tmp_path, CLEAN.replace("x,y,fx,fy,energy", "a,b,c,d,w"))
    assert_clean(go.read_dataset(renamed, states=["a", "B"], forces=["c", "d"], energies="w"))
    assert_clean(
        data := go.read_dataset(write(tmp_path, CLEAN.partition("\n")[2]), states=[0, 1], forces=[2, 3], energies=4)
    )
    np.savez(tmp_path / "a.npz", R=data.states, F=data.forces, E=data.energies[:, None])
    assert_clean(go.read_dataset(tmp_path / "a.npz"))


@pytest.mark.parametrize(
    "content, message",
    [
        (CLEAN.replace("4,5", "nan,5"), "line 3, column 'fx': 'nan'"),
        (CLEAN.replace("0.5,", ","), "line 2, column 'x': ''"),
        (CLEAN.replace("0.5,", "#DIV/0!,"), "line 2, column 'x': '#DIV/0!'"),
        (CLEAN.replace(",6", ""), "line 3 has 4 values"),
        (CLEAN.replace(".", ","), "line 2 has 8 values"),
        (CLEAN.replace(",", ";").replace(";6", ";1,234"), "line 3, column 'energy' has '1,234'"),
        (CLEAN.replace("fy", "other"), "line 1: column 'y' has no matching"),
        (CLEAN.replace("x,y,fx,fy", "a,b,c,d"), r"\['a', 'b', 'c', 'd', 'energy'\]"),
        (CLEAN.partition("\n")[2], "no header"),
        ("x,fx\n", "no rows"),
        ("", "empty"),
    ],
)
def test_broken_tables(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        go.read_dataset(write(tmp_path, content))


@pytest.mark.parametrize("suffix", ["xyz", "traj"])
def test_constrained_atoms_keep_their_forces(tmp_path, suffix):
    atoms, forces = molecule("H2O", constraint=FixAtoms([0])), np.arange(1.0, 10).reshape(3, 3)
    atoms.calc = SinglePointCalculator(atoms, energy=-97080.001, forces=forces)
    if suffix == "xyz":  # ASE's own writer would zero them
        rows = "".join(
            f"{a.symbol} {a.x} {a.y} {a.z} {'T' if a.index else 'F'} {f[0]} {f[1]} {f[2]}\n"
            for a, f in zip(atoms, forces)
        )
        frame = f"3\nProperties=species:S:1:pos:R:3:move_mask:L:1:forces:R:3 energy=-97080.001\n{rows}"
        write(tmp_path, (frame + "\n" + frame).replace("\n", "\r\n").encode("utf-16"), "a.xyz")
    else:
        ase.io.write(tmp_path / "a.traj", [atoms, atoms])
    data = go.read_dataset(tmp_path / f"a.{suffix}")
    assert data.forces.tolist() == [forces.ravel().tolist()] * 2 and data.energies[1] == -97080.001


def test_missing_forces_list_the_keys(tmp_path):
    atoms = molecule("H2O")
    atoms.arrays["REF_forces"] = np.ones((3, 3))
    ase.io.write(tmp_path / "a.xyz", atoms)
    with pytest.raises(ValueError, match="no forces.*REF_forces"):
        go.read_dataset(tmp_path / "a.xyz")
    assert go.read_dataset(tmp_path / "a.xyz", forces="REF_forces").forces.sum() == 9
