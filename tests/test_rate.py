"""The whole chain for atoms: from a structure and a calculator to a rate."""

import json

import ase.io
import numpy as np
import pytest
from ase import Atoms, units
from ase.calculators.calculator import Calculator
from ase.constraints import FixAtoms

from gosde_nb.cli.commands import main

CALLS = []
COMMAND = "rate atom.xyz --calculator test_rate:Corrugated --temperature 300 --target moved:0:2.2:x --budget 150"


class Corrugated(Calculator):
    """A barrier of 0.25 eV every 3 Å along x, and springs across."""

    implemented_properties = ("energy", "forces")

    def calculate(self, atoms, properties, changes):
        super().calculate(atoms, properties, changes)
        CALLS.append(1)
        x, y, z = atoms.positions[0]
        wave = 2 * np.pi / 3
        self.results = {
            "energy": 0.125 * (1 - np.cos(wave * x)) + y**2 + z**2,
            "forces": np.array([[-0.125 * wave * np.sin(wave * x), -2 * y, -2 * z]] + [[0, 0, 0]] * (len(atoms) - 1)),
        }


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """One free atom, in a channel between two rows of held ones."""
    monkeypatch.chdir(tmp_path)
    places = [[0, 0, 0], [1.5, 2.2, 0], [1.5, -2.2, 0], [1.5, 0, 2.2], [1.5, 0, -2.2]]
    atoms = Atoms("CuAl4", places, cell=[3, 12, 12], pbc=(True, False, False))
    atoms.set_constraint(FixAtoms([1, 2, 3, 4]))
    atoms.write("atom.xyz")
    CALLS.clear()
    return tmp_path


def kramers_time():
    """In ps, for two exits. The well and the top have one curvature."""
    frequency = np.sqrt(0.125 * (2 * np.pi / 3) ** 2 / 63.546) * 1000 * units.fs
    beta = 1 / (units.kB * 300)
    anharmonic = 1 + 1 / (2 * beta * 0.25)
    return anharmonic * np.pi / (np.hypot(frequency, 5) - 5) * np.exp(0.25 * beta)


def test_a_rate_from_a_file(folder, capsys):
    assert main([*COMMAND.split(), "--tolerance", "0.06"]) == 0
    found = json.loads((folder / "rate" / "summary.json").read_text())
    low, high = found["time_interval_ps"]
    assert abs(np.log(found["time_ps"] / kramers_time())) < np.log(high / low) < 0.35  # four standard errors
    assert found["calls"] == len(CALLS) == len(ase.io.read("rate/calls.xyz", ":")) <= 150
    assert abs(ase.io.read("rate/path.xyz", -1).positions[0, 0]) > 2.1
    assert "ns" in capsys.readouterr().out and (folder / "rate" / "rate.png").stat().st_size > 10_000

    CALLS.clear()
    assert main([*COMMAND.split(), "--tolerance", "0.06"]) == 0 and len(CALLS) == 2  # which check the calculator
    assert main([*COMMAND.split(), "--tolerance", "0.06", "--friction", "5"]) == 2 and len(CALLS) == 2


@pytest.mark.parametrize(
    "mistake",
    [
        "--calculator nothing",
        "--temperature -5",
        "--target moved:9:2",
        "--target moved:1:2",
        "--target distance:0,1:0:9",
        "--budget 10",
        "--workers 0",
        "--data none.xyz",
        "--output atom.xyz",
    ],
)
def test_mistakes_cost_no_call(folder, capsys, mistake):
    assert main([*COMMAND.split(), *mistake.split()]) == 2 and not CALLS
    assert len(capsys.readouterr().err.splitlines()) == 1
