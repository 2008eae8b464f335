"""Calculators that stay alive, keep their atoms, or are no subclass of ASE's."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from ase.calculators.calculator import Calculator
from ase.calculators.castep import Castep
from ase.calculators.emt import EMT
from stand_ins import adatom, rate_fixture  # noqa: F401

import gosde_nb as go
from gosde_nb.problem.references import Ledger


def emt_results(atoms):
    return {"forces": EMT().get_forces(atoms), "energy": EMT().get_potential_energy(atoms)}


class StaysAlive(EMT):
    output = None
    words = ""

    def calculate(self, *arguments):
        super().calculate(*arguments)
        self.output = self.output or Path(self.directory, "run.out").open("w")
        print(self.words, end="", file=self.output, flush=True)


@pytest.mark.parametrize(
    "first, good, bad",
    [
        ("", "", "SCF run NOT converged\n"),
        ("convergence threshold = 1.0E-06\n", "estimated scf accuracy < 1E-07\n", "estimated scf accuracy < 0.01\n"),
    ],
)
def test_each_call_to_a_program_that_stays_alive_is_judged_alone(tmp_path, first, good, bad):
    calculator = StaysAlive(directory=tmp_path)
    ledger, failed = Ledger(reference := go.ASEReference(adatom(), calculator=lambda: calculator)), []
    for step, calculator.words in enumerate([first, good, bad, good, bad]):
        failed.append(np.isnan(ledger.forces(reference.x0[None] + 0.01 * step)).any())
    calculator.output.close()
    assert failed == [False, False, True, False, True] and "did not converge" in ledger.last_failure


class KeepsItsAtoms(Calculator):
    implemented_properties = ["energy", "forces"]

    def set_atoms(self, atoms):
        self.atoms = atoms

    def calculate(self, atoms, *arguments):
        super().calculate(atoms, *arguments)
        self.results = emt_results(atoms)


class KeepsACopy(KeepsItsAtoms):
    def set_atoms(self, atoms):
        self.atoms = atoms.copy()


class Bare:
    parameters = SimpleNamespace(xc="PBE")

    def calculate(self, atoms):
        self.found = emt_results(atoms)

    def get_forces(self, atoms):
        self.calculate(atoms)
        return self.found["forces"].tolist()

    def get_potential_energy(self, atoms, force_consistent=False):
        return self.found["energy"]


class DryCastep(Castep):
    def __init__(self):
        super().__init__(keyword_tolerance=3)

    def calculate(self, atoms, *arguments):
        self.results = emt_results(atoms)
        self.push_oldstate()


@pytest.mark.parametrize("kind", [KeepsItsAtoms, KeepsACopy, Bare, DryCastep])
def test_each_call_gets_its_own_answer(tmp_path, monkeypatch, kind):
    monkeypatch.chdir(tmp_path)
    reference = go.ASEReference(adatom(), calculator=kind)
    for shift in (0.0, 0.1, 0.11, 0.0):
        found, right = reference.results(x := reference.x0 + shift), emt_results(reference.structure.atoms(x))
        assert [found["energy"], *found["forces"]] == pytest.approx([right["energy"], *right["forces"][-1]])


def test_parameters_that_are_no_mapping_are_recorded(rate):
    rate(kind=Bare, calls=2)
    assert json.loads(Path("rate/summary.json").read_text())["calculator_parameters"] == {"xc": "PBE"}
