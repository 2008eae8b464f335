"""No call is lost, paid for twice, or taken for another reference's."""

import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from cases import EXIT, well, well_data, well_force

import gosde_nb as go
from gosde_nb._core.checkpoints import Checkpoint, read_checkpoint
from gosde_nb.problem import executors
from gosde_nb.problem.references import Ledger
from gosde_nb.problem.resuming import restore
from gosde_nb.rates.folder import RenewedPool

FIXTURES = Path(__file__).parent / "fixtures"


class Outage:
    """Exact forces, except for the calls whose numbers are in `failing`."""

    def __init__(self, failing=()):
        self.failing = failing
        self.calls = 0

    def __call__(self, x):
        self.calls += 1
        if self.calls in self.failing:
            raise OSError("Disk quota exceeded")
        return well_force(x)


@pytest.mark.parametrize("failing", [range(21, 26), range(61, 999), range(5, 100, 9)])
def test_certify_asks_again_after_an_outage(tmp_path, failing):
    run = partial(go.certify, well(0.5), goal=EXIT, solver=go.FEM(), budget=100, checkpoint=tmp_path / "c")
    with pytest.warns(go.AccuracyWarning, match="Certify again"):
        first = run(reference=Outage(failing))
    second = run(reference=(back := Outage()))
    assert second.reliable and len(second.data) == 100 and back.calls == 100 - len(first.data) + 3


class Prompt(ThreadPoolExecutor):
    """Its calls end as they are sent, as failing calls do."""

    def submit(self, *arguments):
        wait([future := super().submit(*arguments)])
        return future


def test_parallel_refine_goes_on_after_an_outage(tmp_path):
    with Prompt(2) as pool:
        run = partial(go.refine, well(0.1), goal=EXIT, solver=go.FEM(), budget=80, rounds=4, executor=pool)
        with pytest.warns(go.AccuracyWarning, match="quota"):
            assert len(run(reference=Outage(range(21, 999)), checkpoint=tmp_path / "c").data) == 20
        assert len(run(reference=Outage(), checkpoint=tmp_path / "c").data) == 80


@pytest.mark.parametrize("centre, energies", [(-1.0, True), (0.0, True), (-0.9, False), (0.0, False)])
def test_a_reference_that_changed_in_the_well_or_on_the_top(tmp_path, centre, energies):
    def reference(depth, x):
        dent = depth * np.exp(-((x - centre) ** 2) / 0.08)
        force = -40 * x * (x**2 - 1) - dent * (x - centre) / 0.04
        return {"energy": 10 * (x**2 - 1) ** 2 - dent, "forces": force} if energies else force

    problem = {"goal": go.FirstHit(go.Interval(0.8, np.inf), -1), "solver": go.ReactiveFlux(1e-3, tolerance=0.15)}
    run = partial(go.certify, go.Overdamped(deep_well), budget=60, checkpoint=tmp_path / "c", **problem)
    assert run(reference=partial(reference, 0.0)).estimate == run(reference=partial(reference, 0.0)).estimate
    with pytest.raises(ValueError, match="differs in reference"):
        run(reference=partial(reference, 0.3))


def deep_well(x):
    return 10 * (x[0] ** 2 - 1) ** 2


def test_a_checkpoint_moves_to_another_processor(tmp_path):
    data = well_data()
    rounded = go.Dataset(data.states, np.nextafter(data.forces, np.inf), data.energies.astype(np.float32))
    edited = go.Dataset(data.states, data.forces + 0.01 * (np.arange(40) == 7)[:, None], data.energies)
    run = partial(go.fit, well(0.2), go.ForceMatching(), steps=3, checkpoint=tmp_path / "c")
    assert run(data).sde.potential.theta == run(rounded).sde.potential.theta
    with pytest.raises(ValueError, match="differs in data"):
        run(edited)


def test_a_checkpoint_of_format_2_resumes(tmp_path):
    """The fixture is a run that was killed at its 31st call."""
    path = shutil.copy(FIXTURES / "certify_checkpoint_2.npz", tmp_path)
    for calls in (20 + 3, 3):
        found = go.certify(well(0.52), reference := Outage(), EXIT, go.FEM(), budget=50, checkpoint=path)
        assert reference.calls == calls and found.interval[0] < 5.12019 < found.interval[1]


@pytest.mark.parametrize("path", sorted(FIXTURES.rglob("*checkpoint*")), ids=lambda path: path.parent.name + path.name)
def test_every_older_checkpoint_comes_out_in_todays_format(path):
    saved, _ = read_checkpoint(path)
    assert saved.keys() == {"outlines", "state"} and "answers" not in saved["state"]
    assert not saved["state"].get("drawn") or saved["state"]["drawn"].states.ndim == 2


def test_a_checkpoint_of_format_2_knows_its_problem(tmp_path):
    path = shutil.copy(FIXTURES / "certify_checkpoint_2.npz", tmp_path)
    with pytest.raises(ValueError, match="differs in sde"):
        go.certify(well(0.4), Outage(), EXIT, go.FEM(), budget=50, checkpoint=path)


def test_a_checkpoint_holds_its_queries_by_name(tmp_path):
    go.certify(well(0.52), Outage(), EXIT, go.FEM(), budget=50, checkpoint=tmp_path / "c")
    assert b'"named": "Queries", "fields": {"states"' in (tmp_path / "c").read_bytes()


def crashing(x):
    if x[0] == 2:
        os._exit(1)  # as a segmentation fault does
    return -x


def test_a_state_that_kills_a_pool_is_skipped():
    with RenewedPool(2) as pool:
        ledger = Ledger(crashing, pool)
        forces = ledger.forces(np.arange(6.0)[:, None])
    assert np.isnan(forces[:, 0]).tolist() == [False, False, True, False, False, False]
    assert "killed its worker" in ledger.last_failure and not ledger.broken


def ask_for_five(path):
    ledger = Ledger(crashing)
    file = Checkpoint(path, {})
    restore(ledger, file, file.read(), well(0.0))
    ledger.forces(np.arange(5.0)[:, None])
    print(len(ledger.dataset()), ledger.last_failure)


def test_a_state_that_kills_the_whole_run_is_skipped(tmp_path):
    command = [sys.executable, "-c", f"import test_resuming as t; t.ask_for_five({str(tmp_path / 'c')!r})"]
    runs = [subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, text=True) for _ in range(3)]
    assert [run.returncode for run in runs] == [1, 1, 0]
    assert runs[-1].stdout.startswith("4 ") and "killed its worker" in runs[-1].stdout


def slow(folder, x):
    Path(folder, f"began {x[0]}").touch()
    while len(list(Path(folder).glob("began*"))) < 3:
        time.sleep(0.02)
    time.sleep(1.0 if x[0] else 0.1)
    return -x


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False, "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, local_directory=tmp_path, **options) as cluster:
        with distributed.Client(cluster) as client:
            yield cluster, client


def test_ctrl_c_under_dask_keeps_the_running_calls(cluster, tmp_path):
    cluster, client = cluster
    cluster.scale(3)
    client.wait_for_workers(3)
    ledger = Ledger(partial(slow, str(tmp_path)), client)

    def interrupt():
        ledger.on_answer = lambda: None
        raise KeyboardInterrupt

    ledger.on_answer = interrupt
    with pytest.raises(KeyboardInterrupt):
        ledger.forces(np.arange(30.0)[:, None])
    assert 3 <= len(ledger.dataset()) == len(list(tmp_path.glob("began*"))) < 12


def test_a_cluster_with_no_workers_says_so(cluster, monkeypatch):
    cluster, client = cluster
    monkeypatch.setattr(executors, "IDLE_SECONDS", 0.0)
    said = []
    monkeypatch.setattr(executors.warnings, "warn", lambda message, *_, **__: said.append(message) or cluster.scale(1))
    assert Ledger(np.negative, client).forces(np.ones((1, 1))) == -1
    assert executors.NO_WORKERS in said
