"""A folder loses no call that was paid for, reuses none that is stale, and holds no secret."""

import fcntl
import json
import os
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase.calculators.emt import EMT
from ase.constraints import FixCartesian
from stand_ins import adatom, rate_fixture  # noqa: F401

import gosde_nb as go
from gosde_nb._core.checkpoints import Checkpoint
from gosde_nb.atoms.constraints import constrained
from gosde_nb.problem.references import Ledger
from gosde_nb.problem.resuming import check_same_reference
from gosde_nb.rates.files import write_states
from gosde_nb.rates.folder import read_store, what_calls_depend_on

pytestmark = pytest.mark.filterwarnings("always::gosde_nb.AccuracyWarning")  # the command prints them
STORE, FRAMES = Path("rate/calls.store"), Path("rate/calls.xyz")
SECRET = "made-up-0123"


class WithOptions(EMT):
    def __init__(self, scale=1.0, fails=False, **others):
        super().__init__(**others)
        self.scale, self.fails = scale, fails
        if fails == "at_once":
            raise OSError(f"refused {others}")

    def calculate(self, *arguments):
        if self.fails:
            raise OSError(f"refused {list(self.parameters.values())}")
        super().calculate(*arguments)
        self.results = {name: self.scale * value for name, value in self.results.items()}


def places(file=FRAMES):
    return {atoms.positions.round(6).tobytes() for atoms in ase.io.read(file, ":")}


@pytest.mark.parametrize("left", [None, 0, 100, -1200])
def test_a_damaged_store_is_mended_from_the_frames(rate, left):
    rate(calls=5)
    paid = places()
    STORE.unlink() if left is None else STORE.write_bytes(STORE.read_bytes()[:left])
    assert rate(calls=0).status == 130 and places() == paid
    run = rate(calls=7)
    assert "Starting from 5 earlier calls" in run.said and paid <= places()
    assert len(ase.io.read(FRAMES, ":")) <= len(places()) + 3  # the two ends and the probe of the noise, unrounded


def test_frames_of_another_calculator_are_not_taken_over(rate):
    rate(kind=WithOptions, calls=5)
    paid = places()
    STORE.unlink()
    assert rate("--option scale=1.2", WithOptions).status == 2 and places() == paid
    assert "Starting from 5 earlier calls" in rate(kind=WithOptions, calls=4).said


def test_frames_of_another_system_are_set_aside(rate):
    FRAMES.parent.mkdir()
    FRAMES.write_text(text := "1\nthe user's own\nH 0 0 0\n")
    assert rate(calls=1).status == 130 and Path("rate/calls-old-1.xyz").read_text() == text and len(places()) == 1


def test_a_damaged_question_starts_a_new_run_from_the_calls(rate):
    rate(calls=3)
    Path("rate/start.checkpoint").write_bytes(b"")
    assert "Starting from 3 earlier calls" in rate(calls=4).said


def test_options_in_any_order_and_with_a_new_key(rate):
    rate(f"--option scale=1.1 --option threads=4 --option api_key={SECRET}", WithOptions, calls=2)
    assert (
        rate("--option api_key=made-up-4567 --option threads=4 --option scale=1.1", WithOptions, calls=3).status == 130
    )
    assert rate("--option scale=1.1 --option threads=2", WithOptions).status == 2


def test_a_store_that_has_its_options_as_typed_opens(tmp_path):
    reference, typed = go.ASEReference(adatom(), calculator=EMT), {"--option": [("token", SECRET), ("a", 1)]}
    file = Checkpoint(tmp_path / "calls.store", typed | {"STRUCTURE": what_calls_depend_on(reference.structure)})
    (ledger := Ledger(reference)).store.keep_in(file)
    ledger.forces(reference.x0[None])
    assert len(read_store(tmp_path, typed, reference).answers) == 1


@pytest.mark.parametrize(
    "flags",
    [
        f"--option api_key={SECRET}",
        f"--option url=db://me:{SECRET}@nowhere --option headers={{'Authorization':'{SECRET}'}}",
        f"--option hf_token={SECRET}a --option fails=True",
        f"--option PASSWORD={SECRET}b --option fails=at_once",
        f"--option api-key={SECRET}c",
    ],
)
def test_a_secret_is_in_no_file_and_no_message(rate, flags):
    run = rate(flags, WithOptions, calls=8)
    assert "<hidden>" in run.said or "<hidden>" in json.dumps(json.loads(Path("rate/summary.json").read_text()))
    assert SECRET not in run.said
    assert not [file for file in Path().rglob("*") if file.is_file() and SECRET.encode() in file.read_bytes()]


@pytest.mark.parametrize("number", [37, 38, 95, 524])
def test_a_file_system_without_locks(rate, monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    assert len(rate(calls=1).seen) == 1


def is_refused(seed, size, noise, barrier_change=0.0):
    "For a cosine barrier of 0.5 eV at 300 K, with `noise` in eV and in eV/Å."
    random = np.random.default_rng(seed)

    def surface(height):
        return lambda x: {
            "energy": height / 2 * (1 - np.cos(x[0])) + x[1:] @ x[1:] + noise[0] * random.normal(),
            "forces": -np.r_[height / 2 * np.sin(x[0]), 2 * x[1:]] + noise[1] * random.normal(size=size),
        }

    ledger = Ledger(surface(0.5))
    ledger.forces(np.outer(np.linspace(0, np.pi, 9), np.eye(size)[0]))
    ledger.store.reference = surface(0.5 + barrier_change)
    try:
        check_same_reference(ledger.store, None, go.beta_from_kelvin(300))
    except ValueError:
        return True
    return False


@pytest.mark.parametrize("size", [3, 60])
@pytest.mark.parametrize("noise", [(1e-3, 0), (0, 1e-2), (3e-3, 2e-2)])
def test_noise_is_no_change_and_hides_none(size, noise):
    assert sum(is_refused(seed, size, noise) for seed in range(100)) <= 3
    assert sum(is_refused(seed, size, noise, 0.05) for seed in range(100)) >= 95


def test_written_structures_keep_what_is_held_and_the_isotopes(tmp_path):
    slab = adatom()
    slab.constraints[0].index = np.arange(8)
    slab.constraints.append(FixCartesian(8, (False, False, True)))
    slab.set_masses([*slab.get_masses()[:9], 64.928])
    write_states(tmp_path / "a.xyz", structure := constrained(slab), structure.x0[None])
    back = constrained(ase.io.read(tmp_path / "a.xyz"))
    assert back.free == (24, 25, 27, 28, 29) and back.masses == pytest.approx(structure.masses)
