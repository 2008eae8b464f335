"""The charge and the spin reach the calculator, or the run stops. No quantum code is run."""

import re
import sys
from pathlib import Path
from types import ModuleType, SimpleNamespace

import ase.io
import numpy as np
import pytest
from ase.build import bulk, molecule
from ase.calculators import cp2k, espresso, gamess_us, gaussian, mopac, nwchem, orca, qchem
from ase.calculators.emt import EMT
from ase.calculators.mixing import SumCalculator
from ase.calculators.psi4 import Psi4
from ase.calculators.singlepoint import SinglePointCalculator
from ase.calculators.vasp import Vasp
from stand_ins import adatom, rate_fixture  # noqa: F401

import gosde_nb as go
from gosde_nb.atoms.charge_and_spin import told
from gosde_nb.atoms.environments import particles_of
from gosde_nb.atoms.graphs import kinds_of

pytestmark = pytest.mark.filterwarnings("always::gosde_nb.AccuracyWarning")  # the command prints them
QUARTET = {"charge": 1, "multiplicity": 4}


class Written(BaseException):
    pass


def input_of(calculator, atoms, monkeypatch):
    "The text of the files that `calculator` has written when it would start its program."

    def execute(*_, **__):
        raise Written("\n".join(file.read_text() for file in Path(calculator.directory).glob("*.*")))

    monkeypatch.setattr(getattr(calculator, "template", calculator), "execute", execute)
    reference = go.ASEReference(atoms, calculator=lambda: calculator)
    with pytest.raises(Written) as caught:
        reference(reference.x0)
    return str(caught.value)


def pw(**options):
    names = {symbol: f"{symbol}.upf" for symbol in ("C", "H", "O", "Fe")}
    return espresso.Espresso(profile=espresso.EspressoProfile("none", "."), pseudopotentials=names, **options)


@pytest.mark.parametrize(
    "make, phrases",
    [
        (lambda: orca.ORCA(profile=orca.OrcaProfile("none")), [r"xyz 1 4"]),
        (lambda: gaussian.Gaussian(command="none", method="hf"), [r"\n1 4\n"]),
        (lambda: mopac.MOPAC(command="none"), ["CHARGE=1", "QUARTET"]),
        (lambda: nwchem.NWChem(command="none", xc="PBE"), ["charge 1", "mult 4"]),
        (lambda: qchem.QChem(), [r"molecule\s+1 4"]),
        (
            lambda: gamess_us.GAMESSUS(command="none", userscr=".", contrl={"maxit": 9}),
            ["ICHARG=1", "MULT=4", "MAXIT=9"],
        ),
        (lambda: pw(input_data={"system": {"ecutwfc": 8}}), [r"tot_charge += 1", r"tot_magnetization += 3", "ecutwfc"]),
    ],
)
def test_the_input_file_has_them(tmp_path, monkeypatch, make, phrases):
    monkeypatch.chdir(tmp_path)
    text = input_of(calculator := make(), molecule("H2CO", info=QUARTET, vacuum=4), monkeypatch)
    assert all(re.search(phrase, text) for phrase in phrases), text
    assert calculator.parameters == make().parameters


def test_a_radical_is_a_doublet_and_moments_in_a_crystal_are_a_guess(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ion = molecule("NH3", info={"charge": 1})
    assert "xyz 1 2" in input_of(orca.ORCA(profile=orca.OrcaProfile("none")), ion, monkeypatch)
    iron = bulk("Fe", cubic=True)
    iron.set_initial_magnetic_moments([2, 2])
    iron.info["spin"] = 0
    text = input_of(pw(), iron, monkeypatch)
    assert "starting_magnetization" in text and "tot_magnetization" not in text


def test_cp2k_and_vasp(monkeypatch):
    monkeypatch.setattr(cp2k, "Cp2kShell", lambda *_, **__: SimpleNamespace(close=lambda: None, isready=True))
    atoms = molecule("H2CO", info=QUARTET, vacuum=4, pbc=True, calculator=cp2k.CP2K(command="none"))
    with told(atoms.calc, structure := go.ASEReference(atoms).structure):
        atoms.calc.atoms = atoms.copy()
        assert re.search(r"(?s)KOHN_SHAM ON.*MULTIPLICITY 4.*CHARGE 1", atoms.calc._generate_input())
    with told(vasp := Vasp(), structure):
        assert (vasp.input_params["charge"], (vasp.float_params | vasp.int_params)["nupdown"]) == (1, 3)
    assert (vasp.float_params | vasp.int_params)["nupdown"] is None


@pytest.mark.parametrize("options, info", [({"multiplicity": 3, "reference": "rohf"}, {}), ({}, {"multiplicity": 3})])
def test_psi4_keeps_its_triplet(tmp_path, monkeypatch, options, info):
    monkeypatch.chdir(tmp_path)
    geometries, settings, psi4 = [], {}, ModuleType("psi4")
    psi4.geometry, psi4.set_options, psi4.set_num_threads = geometries.append, settings.update, print
    psi4.core = SimpleNamespace(set_output_file=print, print_out=print)
    psi4.driver = SimpleNamespace(gradient=lambda *_, **__: (np.zeros((4, 3)), SimpleNamespace(energy=lambda: 0.0)))
    monkeypatch.setitem(sys.modules, "psi4", psi4)
    reference = go.ASEReference(molecule("H2CO", info=info, calculator=Psi4(**options)))
    reference(reference.x0)
    assert "\n0 3\n" in geometries[-1] and settings["reference"] == options.get("reference", "uhf")


class ReadsInfo(EMT):
    def calculate(self, atoms, *arguments):
        super().calculate(atoms, *arguments)
        assert all(type(atoms.info.get(name, 0)) is int for name in ("charge", "spin"))
        self.results["free_energy"] += 3 * atoms.info.get("charge", 0) + 0.01 * atoms.info.get("spin", 0)


class HasParameter(EMT):
    default_parameters = EMT.default_parameters | {"charge": 0}

    def calculate(self, *arguments):
        super().calculate(*arguments)
        self.results["free_energy"] += 3 * self.parameters["charge"]


class Noisy(EMT):
    random = np.random.default_rng(0)

    def calculate(self, *arguments):
        super().calculate(*arguments)
        self.results["forces"] = self.results["forces"] + 0.02 * self.random.normal(size=(10, 3))


@pytest.mark.parametrize(
    "kind, flags, ignored",
    [
        (EMT, "--charge 1", "charge"),
        (EMT, "--multiplicity 3", "multiplicity"),
        (Noisy, "--charge -2", "charge"),
        (HasParameter, "--charge 1 --multiplicity 4", "multiplicity"),
        (HasParameter, "--charge 1 --multiplicity 2", None),
        (ReadsInfo, "--charge 1 --multiplicity 4", None),
    ],
)
def test_an_unknown_calculator_is_tried(rate, kind, flags, ignored):
    run = rate(flags, kind, calls=5)
    if ignored:
        assert run.status == 2 and f"The {ignored} is" in run.said and len(run.seen) <= 3
        assert rate("", kind, calls=1).status == 130  # and the folder is not spoilt
    else:
        frame = ase.io.read("rate/calls.xyz")
        shift = frame.get_potential_energy() - EMT().get_potential_energy(frame)
        assert run.status == 130 and shift == pytest.approx(3.04 if kind is ReadsInfo else 3, abs=1e-5)


@pytest.mark.parametrize(
    "flags, message",
    [
        ("--charge nan", "--charge is nan"),
        ("--charge 290", "leaves 0 electrons"),
        ("--charge=-400", "leaves 690 electrons"),
        ("--multiplicity 0", "--multiplicity is 0"),
        ("--multiplicity 2", "290 electrons cannot"),
        ("--multiplicity 293", "290 electrons cannot"),
        ("--charge 1 --option charge=2", "--charge is 1, but the calculator was given 2"),
        ("--free 9,99", "--free is 9,99, and there are 10 atoms"),
        ("--free 1.5", "--free is 1.5,"),
    ],
)
def test_the_impossible_costs_no_call(rate, flags, message):
    run = rate(flags, HasParameter)
    assert (run.status, run.seen) == (2, []) and message in run.said


def test_one_atom_costs_no_call(rate):
    bulk("Cu").write("start.traj")
    assert (run := rate()).status == 2 and not run.seen and "has 1 atom" in run.said


def test_a_calculator_inside_a_sum_is_told():
    ion = molecule("NH3", info={"charge": 1})
    reference = go.ASEReference(ion, calculator=lambda: SumCalculator([HasParameter(), EMT()]))
    with pytest.warns(go.AccuracyWarning, match="may not read"):
        energy = reference.results(reference.x0)["energy"]
    assert energy == pytest.approx(2 * EMT().get_potential_energy(ion) + 3)


def write_frames(infos):
    frames = [adatom() for _ in infos]
    for atoms, info in zip(frames, infos):
        atoms.set_constraint()
        atoms.info, atoms.calc = info, SinglePointCalculator(atoms, forces=EMT().get_forces(atoms))
    ase.io.write("data.xyz", frames)


@pytest.mark.parametrize(
    "infos, flags, status, message",
    [
        ([{"charge": 0}], "--charge 1", 2, "--data has the charge 0, and the system 1"),
        ([{"spin": 3}], "", 2, "--data has the multiplicity 3, and the system 1"),
        ([{}, {"total_charge": 1}], "", 2, "--data has the charge 1"),
        ([{"charge": 0}, {"charge": 1}], "", 2, "frame 2 has the charge 1"),
        ([{}], "--charge 1", 130, "--data states no charge"),
    ],
)
def test_data_of_other_electrons(rate, infos, flags, status, message):
    write_frames(infos)
    run = rate(f"--data data.xyz {flags}", ReadsInfo, calls=0)
    assert run.status == status and message in run.said


@pytest.mark.parametrize("kinds", [kinds_of, lambda structure: particles_of(structure).kinds])
@pytest.mark.parametrize(
    "moments, info, expected",
    [
        ([1, -1, 1.01, -1], {}, [1, 0, 1, 0]),
        ([[0, 0, 1], [1, 0, 0], [0, 0, 1], [0, 0, 1]], {}, [0, 1, 0, 0]),
        (None, {"multiplicity": 3}, [0] * 4),
    ],
)
def test_moments_tell_atoms_apart(kinds, moments, info, expected):
    crystal = bulk("Cu", cubic=True)
    crystal.set_initial_magnetic_moments(moments)
    crystal.info = info
    assert kinds(go.ASEReference(crystal, calculator=EMT).structure).tolist() == expected


def test_a_calculators_own_charge_overrules_the_file(rate):
    start, product = molecule("CH3", info={"charge": 0}), molecule("CH3")
    product.positions[0, 2] += 0.5
    start.write("start.traj")
    product.write("product.traj")
    run = rate("--option charge=1", HasParameter, calls=1)
    assert run.seen[0].info["charge"] == 1 and "the calculator was given 1, which is used" in run.said
