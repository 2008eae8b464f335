"""All that `rate` and its command do around the loop, which a made-up one stands in for."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase.build import add_adsorbate, fcc100
from ase.calculators.emt import EMT
from ase.constraints import FixAtoms

import gosde_nb as go
from gosde_nb.cli.commands import main
from gosde_nb.landscape.channels import Channel, Channels
from gosde_nb.rates import loop
from gosde_nb.rates.outcomes import Estimate, Status, Well

COMMAND = "rate slab.traj --product product.xyz --calculator emt --temperature 500"
REASON = "Give a smaller dt, or use MonteCarlo."  # which is printed as it is


class MadeUp:
    """Asks for five states, and gives Arrhenius's law. `endings` has what to change, by temperature."""

    def __init__(self):
        self.seen = []
        self.endings = {}

    def __call__(self, reaction, ledger, data, on_estimate, earlier=0, baseline=None):
        self.seen.append((reaction, ledger, data, earlier))
        return {kelvin: self.estimate(reaction, kelvin, ledger, on_estimate) for kelvin in reaction.temperatures}

    def estimate(self, reaction, kelvin, ledger, on_estimate):
        start = reaction.structure.x0
        end = 2 * reaction.saddle - start if reaction.product is None else reaction.product
        path = np.linspace(start, end, 21)
        on_estimate(Estimate(Status.NEEDS_CALLS, "searching"))
        ledger.forces(path[::5] + 1e-5 * kelvin)
        if ledger.broken:
            return Estimate(Status.CALCULATOR_FAILED, "searching", "The calculator failed.")
        for _ in range(3):
            on_estimate(Estimate(Status.NEEDS_CALLS, "sampling", barrier=0.4))
        beta = go.beta_from_kelvin(kelvin)
        rate = 5 * np.exp(-0.4 * beta)
        channel = Channel(path[10], end, 0.4, 4, rate, rate, 0.04 * rate, (rate / 1.1, 1.1 * rate), path, True, rate)
        found = {
            "start": start,
            "barrier": 0.4,
            "rates": (rate, *channel.interval),
            "channels": Channels((channel,), np.nan, np.zeros(2), np.array([[0, 1, 0.4 * beta, 1]]), rate),
            "profiles": (0.4 * np.sin(np.linspace(0, np.pi, 21)) ** 2,),
            "wells": (Well(start, 0.0, 0.7), Well(path[4], 0.03, 0.3)),
            "rotamers": (Well(path[10], 0.4, 0.8), Well(path[11], 0.45, 0.2)),
            "dt": 0.004,
            "potential": go.DoubleWell(0.1),
        }
        return Estimate(Status.DONE, "done", "", True, **found)._replace(**self.endings.get(kelvin, {}))


def ending(status):
    return {"status": status, "reason": REASON, "reliable": False, "rates": None, "channels": None, "profiles": ()}


@pytest.fixture
def fake(monkeypatch):
    monkeypatch.setattr(loop, "find_rate", made_up := MadeUp())
    return made_up


@pytest.fixture(autouse=True)
def slab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    atoms = fcc100("Cu", size=(3, 3, 1), vacuum=6)
    add_adsorbate(atoms, "Ag", 1.9, "hollow")
    atoms.info.clear()
    atoms.set_constraint(FixAtoms(range(9)))
    atoms.write("slab.traj")
    for name, share in (("product.xyz", 1 / 3), ("saddle.xyz", 1 / 6)):
        (other := atoms.copy()).positions[-1] += share * atoms.cell[0]
        other.write(name)
    atoms.calc = EMT()
    return atoms


def summary_in(folder="rate"):
    return json.loads(Path(folder, "summary.json").read_text())


def test_the_command(fake, capsys):
    assert main(COMMAND.split()) == 0
    ((reaction, _, data, _),) = fake.seen
    assert reaction[2:] == (None, (500,), 0, None, 0.04, False, 700, 0, None, (), None, (), True) and data is None
    assert reaction.product - reaction.structure.x0 == pytest.approx([2.553, 0, 0], abs=1e-3)
    out, err = capsys.readouterr()
    order = ["Starting wells", "70.0%", "Rotamers", "Ag9 hops 2.6 Å", "Result at 500 K", "none", "Files are in rate"]
    assert sorted(order, key=out.index) == order
    assert [line.partition(":")[0] for line in err.splitlines()] == ["searching", "sampling", "sampling"]
    assert "5 of at most 700 calls" in err and "barrier 0.400 eV" in err
    found = summary_in()
    assert found["reliable"] and found["calls"] == 5 == len(ase.io.read("rate/calls.xyz", ":"))
    assert found["rate_per_s"] == pytest.approx(4.647e8, rel=1e-3) and found["friction_per_ps"] == 0
    assert [each["share"] for each in found["wells"] + found["rotamers"]] == [0.7, 0.3, 0.8, 0.2]
    for name in "relaxed path channels/1-saddle channels/1-product channels/1-path".split():
        assert len(ase.io.read(f"rate/{name}.xyz")) == 10
    assert go.load("rate/model.npz").potential.theta == 0.1
    assert all(Path(f"rate/rate.{end}").exists() for end in ("png", "pdf"))


def test_python_leaves_nothing_and_its_result_saves(fake, slab, capsys):
    before = set(Path().iterdir())
    result = go.rate(slab, 500, saddle=ase.io.read("saddle.xyz"), charge=0, friction=2, progress=False)
    assert set(Path().iterdir()) == before and capsys.readouterr() == ("", "") and not slab.info
    assert fake.seen[0][0].product is None and fake.seen[0][0].friction == 2
    assert result.time_ps * result.rate_per_s == pytest.approx(1e12) and len(result.data) == result.calls == 5
    go.save("result.npz", result)
    assert repr(loaded := go.load("result.npz")) == repr(result) and "2 /ps" in repr(result) and loaded.plot().lines
    go.rate(slab, 500, product="product.xyz", saddle=Path("saddle.xyz"), data=result.data, charge=0)
    assert len(fake.seen[1][2]) == 5


@pytest.mark.parametrize("calculator", [EMT(), EMT, lambda: EMT()])
def test_calculators_and_executors(fake, calculator):
    with ThreadPoolExecutor(2) as pool:
        result = go.rate("slab.traj", 500, product="product.xyz", calculator=calculator, executor=pool, budget=20)
    assert fake.seen[0][1].executor is pool and len(result.data) == 5


def test_several_temperatures(fake, slab):
    result = go.rate(slab, [400, 600, 500], product="product.xyz", folder="rate")
    ((reaction, *_),) = fake.seen
    assert sorted(reaction.temperatures) == [400, 500, 600] and result.calls == 15
    assert result.temperature_K == 400 and summary_in()["activation_energy_eV"] == pytest.approx(0.4)
    assert "Arrhenius fit" in repr(result)


def test_a_failure_at_one_temperature_keeps_the_others(fake, slab):
    fake.endings[500] = ending(Status.CALCULATOR_FAILED)
    with pytest.warns(go.AccuracyWarning, match=f"At 500 K: {REASON} There is no rate at 500 K."):
        result = go.rate(slab, [400, 600, 500], product="product.xyz")
    assert result.arrhenius.temperatures_K.tolist() == [400, 600] and result.status == "calculator_failed"


def test_a_run_replays_and_another_starts_from_its_calls(fake, slab):
    assert main(COMMAND.split()) == 0
    first = summary_in()
    assert main(COMMAND.split()) == 0 and summary_in() == first and fake.seen[1][2:] == (None, 0)
    later = go.rate(slab, 600, product="product.xyz", folder="rate")
    assert later.folder == "rate/run-2" and later.calls == 5 == fake.seen[2][3] and len(later.data) == 10
    fake.endings[500] = ending(Status.INTERRUPTED)
    assert main(COMMAND.split()) == 130 and summary_in() == first


@pytest.mark.parametrize("status, code", [(Status.NO_SADDLE, 1), (Status.INTERRUPTED, 130)])
def test_a_run_that_ends_early_reports(fake, capsys, status, code):
    assert main([*COMMAND.split(), "-o", "whole"]) == 0
    fake.endings[500] = ending(status)
    assert main(COMMAND.split()) == code
    out, err = capsys.readouterr()
    assert (out + err).count(REASON) == 1 and "barrier so far  0.400 eV" in out
    found = summary_in()
    assert found.keys() == summary_in("whole").keys() and found["reason"] == REASON
    assert found["rate_per_s"] is found["rate_interval_per_s"] is None and found["reliable"] is False


def test_ctrl_c_in_python(fake, slab, capsys):
    fake.endings[500] = {"status": Status.INTERRUPTED}
    with pytest.raises(KeyboardInterrupt):
        go.rate(slab, 500, product="product.xyz", progress=False)
    assert "Channels at 500 K" in capsys.readouterr().out


def test_a_calculator_that_always_fails(fake, monkeypatch, capsys):
    monkeypatch.setattr(EMT, "calculate", lambda *_: 1 / 0)
    assert main(COMMAND.split()) == 2
    assert "--calculator failed on every call" in (err := capsys.readouterr().err) and "ZeroDivisionError" in err


@pytest.mark.parametrize(
    "flags, message",
    [
        ("--target moved:-1:2", "--target is given with --product"),
        ("--guess saddle.xyz", "--guess is given with --product"),
        ("--max-barrier 1", "--max-barrier is given with --product"),
        ("--budget 19", "--budget is 19"),
        ("--friction=-1", "--friction is -1"),
        ("--saddle none.xyz", "--saddle is 'none.xyz'"),
        ("--product slab.traj", "--product is the start again"),
        ("--output slab.traj", "--output is 'slab.traj'"),
    ],
)
def test_mistakes_name_the_flag(fake, capsys, flags, message):
    assert main(f"{COMMAND} {flags}".split()) == 2 and message in capsys.readouterr().err
    assert not fake.seen and not Path("rate").exists()


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"product": None, "friction": -1}, "friction is -1"),
        ({"product": None, "budget": 19}, "budget is 19"),
        ({"product": None, "target": "moved:-1:2"}, "target is 'moved"),
        ({"temperature_K": []}, "temperature_K is"),
        ({"atoms": "slab.traj"}, "The calculator is None"),
        ({"atoms": None}, "atoms is None"),
        ({"calculator": "emt"}, "calculator is 'emt'"),
        ({"calculator": dict}, "calculator returns"),
        ({"calculator": lambda: EMT(), "workers": 2}, "calculator is .* cannot be sent"),
        ({"executor": 2}, "executor is 2"),
        ({"data": go.Dataset([[0, 1]], [[0, 1]])}, "data has 2 coordinates"),
        ({"folder": 3}, "folder is 3"),
        ({"key": 0.5}, "key is 0.5"),
    ],
)
def test_mistakes_name_the_argument(fake, slab, arguments, message):
    with pytest.raises((ValueError, TypeError), match=f"^{message}"):
        go.rate(**{"atoms": slab, "temperature_K": 500, "product": "product.xyz"} | arguments)
    assert not slab.calc.results


def test_a_run_that_stops_says_so_in_the_readers_terms(slab, capsys):
    """On the real loop, whose calls run out before it has a rate."""
    assert main("rate slab.traj --calculator emt --temperature 500 --budget 20".split()) == 1
    assert "with a larger --budget: in the same --output" in "".join(capsys.readouterr())
    with pytest.warns(go.AccuracyWarning, match="with a larger budget: in the same folder"):
        go.rate(slab, 500, budget=20)
