"""ASE's constraints, and calls in parallel."""

import os
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule
from ase.calculators.calculator import Calculator
from ase.calculators.emt import EMT
from ase.calculators.mixing import SumCalculator
from ase.constraints import ExternalForce, FixAtoms, FixBondLengths, FixCartesian, FixCom, FixedPlane, Hookean
from distributed import Client, LocalCluster

import gosde_nb as go
from gosde_nb.problem.references import Ledger

STATES = np.random.default_rng(0).normal(size=(16, 3))


class FileSpring(Calculator):
    """Writes its input, waits, and reads it back. It kills its process on meeting `fatal` for the first time."""

    implemented_properties = ("energy", "forces")

    def calculate(self, atoms, properties, changes):
        super().calculate(atoms, properties, changes)
        path = Path(self.directory, "input.npy")
        np.save(path, atoms.positions)
        time.sleep(0.02)
        x = np.load(path)
        if (fuse := self.parameters.get("fuse")) and np.allclose(x, STATES[9]) and not Path(fuse).exists():
            Path(fuse).touch()
            os._exit(1)
        self.results = {"energy": np.sum(x**2) / 2, "forces": -x}


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize(
    "constraint, size",
    [
        (FixAtoms([-1]), 12),
        (FixCartesian([0, 2], (True, False, True)), 11),
        (FixedPlane(1, (0, 0, 1)), 14),
        (Hookean(0, 1, k=5.0, rt=0.5), 15),
        (ExternalForce(1, 2, 0.4), 15),
    ],
)
def test_forces_are_those_of_ase(constraint, size):
    atoms = molecule("CH4", calculator=EMT(), constraint=constraint)
    reference = go.ASEReference(atoms)
    found = reference.results(reference.x0)
    assert len(reference.x0) == size
    assert found["forces"] == pytest.approx(atoms.get_forces().ravel()[list(reference.structure.free)])
    assert found["energy"] == pytest.approx(atoms.get_potential_energy())


@pytest.mark.parametrize("constraint", [FixCom(), FixBondLengths([(0, 1)]), FixedPlane(1, (0, 1, 1))])
def test_other_constraints_are_refused_by_name(constraint):
    atoms = molecule("CH4", calculator=EMT(), constraint=constraint)
    for make in (go.ASEReference, partial(go.atomic_system, temperature_K=300)):
        with pytest.raises(ValueError, match=type(constraint).__name__):
            make(atoms)


def test_workers_keep_to_their_own_files(tmp_path, processes):
    make = partial(FileSpring, directory=str(tmp_path))
    spellings = [
        go.ASEReference(Atoms("H"), calculator=make),
        go.ASEReference(Atoms("H", calculator=make())),
        go.ASEReference(Atoms("H", calculator=SumCalculator([make()]))),
    ]
    with ThreadPoolExecutor(3) as threads:
        for pool in (processes, threads):
            for reference in spellings:
                assert Ledger(reference, pool).forces(STATES) == pytest.approx(-STATES)


@pytest.mark.parametrize("name", ["emt", "tblite"])
def test_a_used_calculator_keeps_its_settings(name, processes):
    calculator = EMT() if name == "emt" else pytest.importorskip("tblite.ase").TBLite(method="GFN1-xTB", verbosity=0)
    reference = go.ASEReference(molecule("H2O", calculator=calculator), free=[0])
    states = reference.x0 + 0.03 * STATES[:3]
    expected = np.array([reference(x) for x in states])
    assert Ledger(reference, processes).forces(states) == pytest.approx(expected, abs=2e-3)


def test_a_dask_cluster(tmp_path):
    reference = go.ASEReference(Atoms("H"), calculator=partial(FileSpring, directory=str(tmp_path)))
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        assert Ledger(reference, client).forces(STATES) == pytest.approx(-STATES)


def test_a_killed_worker_loses_no_finished_call(tmp_path):
    make = partial(FileSpring, directory=str(tmp_path), fuse=str(tmp_path / "fuse"))
    reference = go.ASEReference(Atoms("H"), calculator=make)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        ledger = Ledger(reference, pool)
        ledger.forces(STATES)
    assert ledger.broken and len(ledger.dataset()) == 9


def test_calls_are_written_with_every_atom_and_no_restraint(tmp_path):
    atoms = molecule("H2O", calculator=EMT(), constraint=[FixAtoms([0]), Hookean(1, 2, k=3.0, rt=0.1)])
    ledger = Ledger(reference := go.ASEReference(atoms))
    ledger.forces(reference.x0 + 0.02 * STATES.reshape(8, 6))
    ledger.dataset().write(tmp_path / "calls.xyz")
    for frame in ase.io.read(tmp_path / "calls.xyz", ":"):
        assert frame.get_forces() == pytest.approx(EMT().get_forces(frame), abs=1e-5)
        assert frame.get_potential_energy() == pytest.approx(EMT().get_potential_energy(frame), abs=1e-5)


def test_a_call_leaves_the_users_folder_as_it_was(tmp_path):
    (tmp_path / "input.npy").write_text("a week of molecular dynamics")
    assert go.ASEReference(Atoms("H", calculator=FileSpring(directory=tmp_path)))([1, 0, 0])[0] == -1
    assert [file.read_text() for file in tmp_path.iterdir()] == ["a week of molecular dynamics"]


class Complaining(FileSpring):
    def calculate(self, *arguments):
        super().calculate(*arguments)
        Path(self.directory, "run.out").write_text(100 * "an early line\n" + self.parameters.words)
        self.converged = self.parameters.words != "flagged"
        if self.parameters.words == "out of memory":
            raise OSError("exit status 1")


@pytest.mark.parametrize("words", ["out of memory", "convergence NOT achieved", "SCF run NOT converged", "flagged"])
def test_a_failure_names_its_folder_and_shows_its_output(tmp_path, words):
    calculator = SumCalculator([Complaining(directory=tmp_path, words=words)])
    ledger = Ledger(go.ASEReference(Atoms("H", calculator=calculator)))
    assert np.isnan(ledger.forces(STATES[:1])).all()
    [kept] = tmp_path.iterdir()
    assert str(kept) in ledger.last_failure and words in ledger.last_failure and (kept / "run.out").exists()


def test_the_charge_reaches_the_calculator_and_the_file(tmp_path):
    tblite = pytest.importorskip("tblite.ase").TBLite
    stated = molecule("NH3", calculator=tblite(verbosity=0, charge=1, multiplicity=2))
    in_info = molecule("NH3", calculator=tblite(verbosity=0), info={"charge": 1, "multiplicity": 2})
    for atoms in (stated, in_info):
        ledger = Ledger(reference := go.ASEReference(atoms))
        ledger.forces(reference.x0[None])
        ledger.dataset().write(tmp_path / "calls.xyz")
        frame = ase.io.read(tmp_path / "calls.xyz")
        assert (frame.info["charge"], frame.info["multiplicity"]) == (1, 2)
        assert frame.get_potential_energy() == pytest.approx(stated.get_potential_energy(), abs=1e-4)
    with pytest.warns(go.AccuracyWarning, match="charge"):
        go.ASEReference(Atoms(in_info, calculator=EMT()))
