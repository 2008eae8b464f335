"""`rate` from a baseline, against quadrature on the reference and on the baseline."""

import json
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase.calculators.calculator import Calculator
from ase.calculators.emt import EMT
from test_rate import CALLS, Counted, exact_flux
from test_reactions import COMMAND, agrees, moved, slab  # noqa: F401

import gosde_nb as go
from gosde_nb.cli.commands import main
from gosde_nb.rates import stages

SOFTNESS = 0.85


class Soft(EMT):
    def __init__(self, api_key=None):
        super().__init__()

    def calculate(self, *arguments):
        super().calculate(*arguments)
        self.results = {name: SOFTNESS * value for name, value in self.results.items()}


class Flat(Calculator):
    implemented_properties = ("energy", "forces")

    def calculate(self, atoms, *arguments):
        super().calculate(atoms, *arguments)
        self.results = {"energy": 0.0, "forces": 0 * atoms.positions}


def test_a_soft_baseline_is_corrected_and_judged(slab, capsys):  # noqa: F811
    """A softer surface is the true one at a higher temperature, with slower atoms."""
    true, hotter = exact_flux([400, 400 / SOFTNESS])
    assert main([*COMMAND.split(), "--baseline", "test_baseline:Soft", "--baseline-option", "api_key=opensesame"]) == 0
    found = json.loads(Path("rate/summary.json").read_text())
    (judged,) = found["baselines"]
    assert abs(np.log(found["rate_per_s"] / true)) < 4 * 0.04 and found["calls"] == len(CALLS) < 24
    assert judged["barrier_eV"] == pytest.approx(SOFTNESS * found["barrier_eV"], abs=0.002)
    stderr = np.ptp(np.log(judged["ratio_interval"])) / 4
    assert abs(np.log(judged["ratio"] * true / hotter / np.sqrt(SOFTNESS))) < 4 * stderr < 0.3
    assert "over the true rate" in capsys.readouterr().out
    assert not any(b"opensesame" in each.read_bytes() for each in Path("rate").rglob("*") if each.is_file())

    frames = ase.io.read("rate/calls.xyz", ":")
    assert len(frames) == found["calls"]
    for frame in frames:  # a training set has the held atoms' forces too
        assert np.allclose(frame.calc.results["forces"], EMT().get_forces(frame.copy()), atol=1e-5)


def test_a_search_for_exits_starts_from_the_baselines(slab):  # noqa: F811
    options = {"calculator": EMT, "harmonic": True, "progress": False}
    plain, helped = (go.rate(slab, 400, baseline=each, **options) for each in (None, Soft()))
    assert agrees(helped, plain.rate_per_s) and helped.channels[0].copies == 4 and helped.calls <= plain.calls
    go.save("result.npz", helped)
    assert go.load("result.npz").baselines[0].ratio == helped.baselines[0].ratio > 2


class Shifted(Calculator):
    """Its only well is the next hollow."""

    implemented_properties = ("energy", "forces")

    def calculate(self, atoms, *arguments):
        super().calculate(atoms, *arguments)
        pull = ([3.83, 1.28, 7.9] - atoms.positions) * (np.arange(5) == 4)[:, None]
        self.results = {"energy": np.sum(pull**2) / 2, "forces": pull}


def test_a_baseline_that_slides_into_the_target_is_left_out(slab):  # noqa: F811
    options = {"target": go.Ball([3.83, 1.28, 7.9], 0.6), "harmonic": True}
    result = go.rate(slab, 400, calculator=EMT, baseline=Shifted, progress=False, **options)
    assert result.reliable and result.baselines[0].barrier_eV is None


@pytest.mark.heavy
def test_a_baseline_with_no_such_reaction_changes_nothing(slab):  # noqa: F811
    options = {"product": moved(slab, slab.cell[0] / 2), "calculator": EMT, "harmonic": True, "progress": False}
    plain, hindered = (go.rate(slab, 400, baseline=each, **options) for each in (None, Flat))
    assert hindered.calls == plain.calls and hindered.rate_per_s == pytest.approx(plain.rate_per_s)
    assert hindered.baselines[0].ratio is None and "made no use of it" in repr(hindered)


def test_a_baseline_that_cannot_run_is_refused_before_any_call(slab):  # noqa: F811
    slab.symbols[-1] = "Fe"
    with pytest.raises(ValueError, match="baseline is EMT, which fails on the start .* leave it out"):
        go.rate(slab, 400, calculator=Flat, baseline=EMT, folder="out")
    assert not Path("out").exists()
    with pytest.raises(TypeError, match="give it to rate as the baseline"):
        go.atomic_system(slab, temperature_K=400, potential=EMT())


def test_ctrl_c_on_the_baselines_way_back_makes_no_dear_call(slab, monkeypatch):  # noqa: F811
    def interrupt(study):
        raise KeyboardInterrupt

    monkeypatch.setattr(stages, "reverse_stage", interrupt)
    with pytest.raises(KeyboardInterrupt):
        go.rate(slab, 400, product="product.xyz", calculator=Counted, baseline=Soft, harmonic=True, progress=False)
    assert not CALLS
