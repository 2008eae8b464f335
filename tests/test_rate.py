"""The whole chain for atoms: from a structure and a calculator to a rate."""

import json

import ase.io
import jax.numpy as jnp
import numpy as np
import pytest
from ase.build import add_adsorbate, fcc100, molecule
from ase.calculators.emt import EMT
from ase.constraints import FixAtoms
from ase.optimize import BFGS

import gosde_nb as go
from gosde_nb.cli.commands import main

CALLS = []
COMMAND = "rate slab.traj --calculator test_rate:Counted --temperature 1100 --target moved:-1:2:xy --budget 100"


class Counted(EMT):
    def calculate(self, *arguments):
        CALLS.append(1)
        super().calculate(*arguments)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Silver on one held layer of Cu(100)."""
    monkeypatch.chdir(tmp_path)
    slab = fcc100("Cu", size=(2, 2, 1), vacuum=6)
    add_adsorbate(slab, "Ag", 1.8, "hollow")
    slab.set_constraint(FixAtoms(range(4)))
    slab.calc = EMT()
    BFGS(slab, logfile=None).run(fmax=1e-3)
    slab.write("slab.traj")
    CALLS.clear()
    return tmp_path


def test_a_rate_from_a_file(folder, capsys):
    """ASE's own Langevin dynamics gave 21.6 ± 1.1 ps, from 300 hops."""
    words = [*COMMAND.split(), "--tolerance", "0.08"]
    assert main(words) == 0
    found = json.loads((folder / "rate" / "summary.json").read_text())
    low, high = found["time_interval_ps"]
    assert abs(np.log(found["time_ps"] / 21.6)) < 4 * np.hypot(0.08, 0.051) and low < high < 1.6 * low
    assert found["calls"] == len(CALLS) == len(ase.io.read("rate/calls.xyz", ":")) <= 100
    first, last = (ase.io.read(*where).positions[-1, :2] for where in (["slab.traj"], ["rate/path.xyz", -1]))
    assert np.linalg.norm(last - first) > 1.9
    assert " ps" in capsys.readouterr().out and (folder / "rate" / "rate.png").stat().st_size > 10_000

    CALLS.clear()
    assert main(words) == 0 and len(CALLS) == 2  # which check the calculator

    CALLS.clear()
    assert main([*words, "--temperature", "1000"]) == 0
    later = json.loads((folder / "rate" / "run-2" / "summary.json").read_text())
    assert json.loads((folder / "rate" / "summary.json").read_text()) == found and later["temperature_K"] == 1000
    assert len(CALLS) < 0.9 * found["calls"] and later["time_interval_ps"][1] > found["time_interval_ps"][0]
    assert len(ase.io.read("rate/calls.xyz", ":")) > found["calls"] + 30


def test_ammonia():
    """The guide's program, with fewer calls. An independent solver and surrogate gave 1.21 ns."""
    atoms = molecule("NH3", calculator=pytest.importorskip("tblite.ase").TBLite(method="GFN2-xTB", verbosity=0))
    BFGS(atoms, logfile=None).run(fmax=1e-3)

    def height(x):
        nitrogen, a, b, c = x.reshape(4, 3)
        normal = jnp.cross(b - a, c - a)
        return (a - nitrogen) @ normal / jnp.linalg.norm(normal)

    reference = go.ASEReference(atoms)
    goal = go.FirstHit(go.LevelSet(lambda x: height(x) + 0.3), reference.x0)
    solver = go.ReactiveFlux(dt=0.0005, tolerance=0.1)
    refined = go.refine(go.atomic_system(atoms, temperature_K=300), reference, goal, solver, budget=160, rounds=3)
    found = go.certify(refined.sde, reference, goal, solver, budget=100)
    assert (
        found.reliable and abs(np.log(found.estimate / 1210)) < 4 * 0.1 and found.interval[1] < 1.8 * found.interval[0]
    )


@pytest.mark.parametrize(
    "mistake",
    [
        "--calculator nothing",
        "--temperature -5",
        "--target moved:9:2",
        "--target moved:1:2",
        "--target distance:0,4:0:9",
        "--target distance:0,1:4",
        "--target moved:-1:-2",
        "--target moved:-1:2 --free 4 --mass 9=2",
        "--multiplicity 3",
        "--dt 5",
        "--budget 10",
        "--workers 0",
        "--data none.xyz",
        "--output slab.traj",
    ],
)
def test_mistakes_cost_no_call(folder, capsys, mistake):
    assert main([*COMMAND.split(), *mistake.split()]) == 2 and not CALLS
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_held_atoms_are_not_read_as_momenta():
    slab = fcc100("Al", (2, 2, 2), vacuum=5)
    slab.set_constraint(FixAtoms(range(4)))
    system = go.atomic_system(slab, temperature_K=300)
    with pytest.raises(ValueError, match="x0 has 24 numbers, but 12"):
        go.moments(system, go.FirstHit(go.DisplacementRange(7, 2), slab.positions.ravel()), go.ReactiveFlux(0.005))
    last = go.LevelSet(lambda x: 4 - x.reshape(-1, 3)[7, 0])
    with pytest.raises(ValueError, match="12 free coordinates"):
        go.moments(system, go.FirstHit(last, slab.positions[4:].ravel()), go.ReactiveFlux(0.005))
