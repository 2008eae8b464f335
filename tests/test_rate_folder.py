"""A folder of `gosde rate` keeps its calls through kills, new questions and new releases."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase.build import add_adsorbate, fcc100
from ase.calculators.emt import EMT
from ase.constraints import FixAtoms, FixedPlane

from gosde_nb.cli.commands import main

COMMAND = "rate slab.traj --calculator emt --temperature 1100 --target moved:-1:2:xy --budget 100 --tolerance 0.08"
COMMAND += " --friction 10"


class Killed(BaseException):
    pass


@pytest.fixture
def slab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    atoms = fcc100("Cu", size=(2, 2, 1), vacuum=6)
    add_adsorbate(atoms, "Ag", 1.9, "hollow")
    atoms.set_constraint(FixAtoms(range(4)))
    atoms.positions = atoms.positions.round(4)
    atoms.write("slab.traj")
    return atoms


@pytest.fixture
def rate(slab, monkeypatch):
    """Runs the command until `calls` have been made. Gives its status, and the positions that it asked for."""

    def run(more="", calls=np.inf, first=lambda: None, shift=0.0):
        seen = []
        plain = EMT.calculate

        def calculate(self, atoms, *arguments):
            if len(seen) >= calls:
                raise Killed
            seen.append(atoms.positions.copy())
            if len(seen) == 1:
                first()
            plain(self, atoms, *arguments)
            self.results["free_energy"] += shift

        with monkeypatch.context() as patch:
            patch.setattr(EMT, "calculate", calculate)
            try:
                return main(f"{COMMAND} {more}".split()), seen
            except Killed:
                return "killed", seen

    return run


KILLING = """
import os, signal
from ase.calculators.emt import EMT

class Killing(EMT):
    calls = 0

    def __init__(self):
        super().__init__(charge=1, multiplicity=3)

    def calculate(self, *arguments):
        Killing.calls += 1
        if Killing.calls == 10:
            os.kill(os.getpid(), signal.SIGKILL)
        super().calculate(*arguments)
"""


def test_calls_are_current_after_kill_9(slab):
    slab.info = {"charge": 1, "multiplicity": 3}
    slab.write("slab.traj")
    Path("killing.py").write_text(KILLING)
    command = [sys.executable, "-m", "gosde_nb", *COMMAND.split(), "--calculator", "killing:Killing"]
    run = subprocess.run(command, capture_output=True, text=True)
    frames = ase.io.read("rate/calls.xyz", ":")
    assert run.returncode == -9 and len(frames) == 9
    assert (frames[-1].info["charge"], frames[-1].info["multiplicity"]) == (1, 3)
    assert frames[-1].get_forces() == pytest.approx(EMT().get_forces(frames[-1]), abs=1e-5)


def test_another_question_starts_from_the_calls(rate, capsys):
    assert rate(calls=9)[0] == "killed"
    status, seen = rate("--budget 200 --mass=-1=109 --friction 5", calls=4)
    assert status == "killed" and "Starting from 9 earlier calls" in capsys.readouterr().out
    assert len(ase.io.read("rate/calls.xyz", ":")) == 10 and Path("rate/run-2/start.checkpoint").exists()


@pytest.mark.filterwarnings("ignore:The structure has the charge")
def test_another_reference_is_refused(rate, slab, capsys):
    rate(calls=9)
    assert rate("--temperature 900", shift=0.01)[0] == 2 and "differs in reference" in capsys.readouterr().err
    assert rate("--charge 1") == (2, []) and "differs in STRUCTURE" in capsys.readouterr().err
    assert len(ase.io.read("rate/calls.xyz", ":")) == 9


def test_a_busy_folder_is_refused(rate, capsys):
    statuses = []
    assert rate(calls=2, first=lambda: statuses.append(main(f"{COMMAND} --temperature 900".split())))[0] == "killed"
    assert statuses == [2] and "another gosde rate is running" in capsys.readouterr().err
    assert rate(calls=1)[0] == "killed"


def test_free_atoms_in_any_order(rate):
    first, second = (rate(f"--free {free} -o {free}", calls=7)[1] for free in ("4,0,2", "0,2,4"))
    assert np.allclose(first, second)


@pytest.mark.parametrize(
    "target",
    ["moved:-1:2:z", "difference:4,0:-1,0:1:2", "distance:0,4:6", "distance:0,4:0:0.8", "difference:4,0:4,1:3"],
)
def test_a_target_that_cannot_be_reached_costs_no_call(slab, target, capsys):
    slab.constraints.append(FixedPlane(4, [0, 0, 1]))
    slab.write("slab.traj")
    assert main(COMMAND.replace("moved:-1:2:xy", target).split()) == 2
    assert "cannot be reached" in capsys.readouterr().err and not Path("rate").exists()


def test_a_kill_in_each_stage_loses_no_call(rate):
    statuses, seen = zip(*(rate(calls=calls) for calls in (4, 8, 14, np.inf)))
    found = json.loads(Path("rate/summary.json").read_text())
    assert statuses == ("killed", "killed", "killed", 0) and sum(map(len, seen)) <= found["calls"] + 3 * 3
    assert found["calls"] <= 100


@pytest.mark.parametrize("number, calls", [(2, 83), (3, 83), (4, 72)])
def test_an_older_folder_keeps_all_and_goes_on_from_its_calls(rate, capsys, number, calls):
    """Each fixture is this command, killed while it certified. ASE's Langevin dynamics gave 21.6 ± 1.1 ps."""
    shutil.copytree(Path(__file__).parent / "fixtures" / f"rate_format_{number}", "rate")
    Path("rate/summary.json").write_text("an earlier result")
    before = {file: file.read_bytes() for file in Path("rate").iterdir() if file.name != "calls.store"}
    status, seen = rate()
    found = json.loads(Path("rate/run-2/summary.json").read_text())
    assert f"Starting from {calls} earlier calls" in capsys.readouterr().out
    assert all(file.read_bytes() == content for file, content in before.items())
    assert len(ase.io.read("rate/calls.xyz", ":")) == calls + found["calls"] and len(seen) == found["calls"] + 3
    assert status == 0 and len(seen) < 30 + 3 and abs(np.log(found["time_ps"] / 21.6)) < 4 * np.hypot(0.08, 0.051)
