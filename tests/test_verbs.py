"""`refine`, `certify` and `arrhenius` on a structure, which run the loop of `rate`."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from ase.build import add_adsorbate, fcc100
from ase.calculators.emt import EMT
from ase.constraints import FixAtoms

import gosde_nb as go

SOLVER = go.ReactiveFlux(dt=0.01, tolerance=0.06)
DIRECT = 21.6, 0.051  # ps at 1100 K, and its relative error, from 300 hops of ASE's own Langevin dynamics


def silver():
    slab = fcc100("Cu", size=(2, 2, 1), vacuum=6)
    add_adsorbate(slab, "Ag", 1.9, "hollow")
    slab.set_constraint(FixAtoms(range(4)))
    slab.positions = slab.positions.round(4)
    return slab


REFERENCE = go.ASEReference(silver(), calculator=EMT)
ESCAPE = go.Escape(REFERENCE.x0)
HOP = go.FirstHit(go.DisplacementRange(-1, 2, axes="xy"), REFERENCE.x0)


class Counted:
    """EMT, with its energies scaled and shifted. It raises `error` once it has made `most` calls."""

    def __init__(self, most=np.inf, error=SystemExit, scale=1.0, shift=0.0):
        self.states, self.most, self.error, self.scale, self.shift = [], most, error, scale, shift

    def __call__(self, x):
        if len(self.states) >= self.most:
            raise self.error
        self.states.append(x.tobytes())
        found = REFERENCE.results(x)
        return {"energy": self.scale * found["energy"] + self.shift, "forces": self.scale * found["forces"]}


def system(kelvin=1100, **options):
    return go.atomic_system(silver(), temperature_K=kelvin, **options)


@pytest.fixture(scope="module")
def refined():
    return go.refine(system(), REFERENCE, HOP, SOLVER, budget=120, rounds=2)


@pytest.fixture(scope="module")
def mapped():
    return go.refine(system(300), REFERENCE, ESCAPE, go.Harmonic())


@pytest.mark.heavy
def test_a_saved_system_is_certified_by_new_calls(refined, tmp_path):
    go.save(tmp_path / "file", refined)
    with ThreadPoolExecutor(1) as pool:
        found = go.certify(go.load(tmp_path / "file").sde, counted := Counted(), HOP, SOLVER, budget=60, executor=pool)
    assert found.reliable and abs(np.log(found.estimate / DIRECT[0])) < 4 * np.hypot(0.06, DIRECT[1])
    assert found.reference_calls == len(counted.states) == len(found.data) <= 60
    assert len(set(counted.states) - {x.tobytes() for x in refined.data.states}) >= 24
    assert found.interval[0] < found.estimate < found.interval[1] and found.channels[0].copies == 4


def test_another_reference_is_not_judged_by_the_old_calls(mapped):
    barrier = go.Harmonic().solve(mapped.sde, ESCAPE).channels[0].barrier
    with pytest.warns(go.AccuracyWarning, match="earlier calls are not used"):
        steeper = go.certify(mapped.sde, Counted(scale=1.2), ESCAPE, go.Harmonic())
    shifted = go.certify(mapped.sde, Counted(shift=50.0), ESCAPE, go.Harmonic())
    assert steeper.channels[0].barrier == pytest.approx(1.2 * barrier, abs=1e-3) and steeper.reliable
    assert shifted.channels[0].barrier == pytest.approx(barrier, abs=1e-3) and shifted.reliable


def test_an_isotope_has_the_same_line_and_half_the_rate(mapped):
    """Without friction, a harmonic rate goes as one over the root of the mass."""
    options = {"temperatures_K": [500, 300], "reference": REFERENCE}
    light = go.arrhenius(system(friction=1e-3, potential=mapped.sde), ESCAPE, go.Harmonic(), **options)
    (slab := silver()).set_masses(4 * slab.get_masses())
    sde = go.atomic_system(slab, temperature_K=300, friction=1e-3, potential=mapped.sde)
    heavy = go.arrhenius(sde, ESCAPE, go.Harmonic(), earlier=light, **options)
    assert heavy.rates / light.rates == pytest.approx([0.5, 0.5], rel=0.05) and heavy.reliable and heavy.plot()
    assert heavy.activation_energy == pytest.approx(heavy.channels[0][0].barrier, abs=1e-3)
    assert heavy.diffusion[0].coefficient == pytest.approx(heavy.rates[0] * (slab.cell[0, 0] / 2) ** 2 / 4, rel=0.01)


def test_a_kill_loses_no_call(mapped, tmp_path):
    question = {"goal": ESCAPE, "solver": go.Harmonic(), "checkpoint": tmp_path / "run"}
    with pytest.raises(SystemExit):
        go.refine(system(300), Counted(most=7), **question)
    result = go.refine(system(300), resumed := Counted(), **question)
    assert result.reference_calls == mapped.reference_calls == 7 + len(resumed.states) - 3  # three check the reference
    assert result.history["estimate"] == pytest.approx(mapped.history["estimate"])
    with pytest.raises(ValueError, match="differs in sde"):
        go.refine(system(400), resumed, **question)


def test_a_checkpoint_of_the_network_goes_on_from_its_calls(mapped, tmp_path):
    """The fixture is this call in format 4, killed after 12 calls."""
    path = shutil.copy(Path(__file__).parent / "fixtures" / "refine_atoms_checkpoint_4.npz", tmp_path)
    result = go.refine(system(300), resumed := Counted(), ESCAPE, go.Harmonic(), checkpoint=path)
    assert len(result.data) == 12 + len(resumed.states) - 3
    assert result.history["estimate"] == pytest.approx(mapped.history["estimate"], rel=0.1)


@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
def test_a_run_that_ends_early_returns_its_calls(error):
    with pytest.warns(go.AccuracyWarning, match="may be far off"):
        result = go.refine(system(), Counted(5, error), ESCAPE, go.Harmonic())
    with pytest.warns(go.AccuracyWarning, match="not reliable"):
        found = go.certify(system(), Counted(3, error), ESCAPE, SOLVER)
    with pytest.warns(go.AccuracyWarning, match="not reliable"):
        line = go.arrhenius(system(), ESCAPE, SOLVER, temperatures_K=[300, 400], reference=Counted(3, error))
    assert [len(each.data) for each in (result, found, line)] == [5, 3, 3] and repr(found) and repr(line)


def test_a_reference_that_never_works_raises():
    with pytest.raises(go.NumericalError, match="reference failed"):
        go.refine(system(), Counted(0, RuntimeError), ESCAPE, go.Harmonic())
