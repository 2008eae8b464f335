"""The whole chain for atoms: from a structure and a calculator to a rate."""

import json
import re

import ase.io
import jax.numpy as jnp
import numpy as np
import pytest
from ase import units
from ase.build import add_adsorbate, bulk, fcc100, molecule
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


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def test_a_rate_to_a_target(folder, capsys):
    """ASE's own Langevin dynamics gave 21.6 ± 1.1 ps, from 300 hops."""
    words = [*COMMAND.split(), "--tolerance", "0.08", "--friction", "10"]
    assert main(words) == 0
    found = summary_in(folder / "rate")
    low, high = found["time_interval_ps"]
    assert abs(np.log(found["time_ps"] / 21.6)) < 4 * np.hypot(0.08, 0.051) and low < high < 1.6 * low
    assert found["calls"] == len(CALLS) == len(ase.io.read("rate/calls.xyz", ":")) <= 100
    first, last = (ase.io.read(*where) for where in (["slab.traj"], ["rate/path.xyz", -1]))
    assert np.linalg.norm((last.positions - first.positions)[-1, :2]) > 1.9
    assert " ps" in capsys.readouterr().out and (folder / "rate" / "rate.png").stat().st_size > 10_000

    CALLS.clear()
    assert main(words) == 0 and len(CALLS) <= 3  # which check the calculator
    assert summary_in(folder / "rate") == found

    CALLS.clear()
    assert main([*words, "--temperature", "1000"]) == 0
    later = summary_in(folder / "rate" / "run-2")
    assert summary_in(folder / "rate") == found and later["temperature_K"] == 1000
    assert len(CALLS) < 0.9 * found["calls"] and later["time_interval_ps"][1] > found["time_interval_ps"][0]


def exact_flux(kelvin):
    """The transition-state rate in 1/s over all four bridges, by quadrature on EMT."""
    slab = ase.io.read("slab.traj")
    slab.calc = EMT()
    centre, side = slab.positions[-1].copy(), slab.cell[0, 0] / 2
    steps = (np.arange(8) + 0.5) / 16 * side

    def column(x, y):
        energies = []
        for z in np.arange(-0.3, 0.9, 0.08):
            slab.positions[-1] = centre + [x, y, z]
            energies.append(slab.get_potential_energy())
        return np.exp(-np.outer(1 / (units.kB * np.array(kelvin)), energies)).sum(axis=1)

    well = 4 * sum(column(x, y) * (1 + (x != y)) for x in steps for y in steps if y <= x) * side / 16
    speeds = np.sqrt(units.kB * np.array(kelvin) / (2 * np.pi * slab.get_masses()[-1])) * units.second
    return 4 * speeds * 2 * sum(column(side / 2, y) for y in steps) / well


def test_exits_temperatures_and_isotopes(folder, capsys):
    """From a structure that is not relaxed, with no target."""
    exact = exact_flux([600, 400])
    slab = ase.io.read("slab.traj")
    slab.positions[-1] += [0.2, 0.1, 0.2]
    slab.write("slab.traj")
    words = "rate slab.traj --calculator test_rate:Counted --temperature 600,400 --tolerance 0.08 --friction 10".split()
    assert main(words) == 0
    found = summary_in(folder / "rate")
    printed = capsys.readouterr().out
    assert printed.index("Channels at 600 K") < printed.index("Ag4 hops 2.6 Å") < printed.index("classical")
    assert found["calls"] == len(CALLS) < 300 and found["versions"]["ase"] and found["settings"]["friction"] == 10
    for row, flux in zip(found["temperatures"], exact):
        (hop,) = row["channels"]
        assert hop["copies"] == 4 and hop["confirmed"] and 0.3 < hop["transmission"] < 1
        assert abs(np.log(hop["tst_rate_per_s"] / flux)) < 4 * 0.08
        assert hop["reverse_rate_per_s"] == pytest.approx(hop["rate_per_s"]) and hop["free_energy_eV"] == 0
        jump = 1e-8 * slab.cell[0, 0] / 2
        assert row["diffusion_cm2_per_s"] == pytest.approx(row["rate_per_s"] * jump**2 / 4, rel=1e-3)
    low, high = found["activation_energy_interval_eV"]
    slope = np.log(exact[0] / exact[1]) * units.kB / (1 / 400 - 1 / 600)
    assert abs(found["activation_energy_eV"] - slope) < high - low < 0.06
    saddle, product = (ase.io.read(f"rate/channels/1-{name}.xyz") for name in ("saddle", "product"))
    assert saddle.get_distance(4, 0, mic=True) > 2 and len(ase.io.read("rate/channels/1-path.xyz", ":")) > 10
    saddle.calc, product.calc = EMT(), EMT()
    assert saddle.get_potential_energy() - product.get_potential_energy() == pytest.approx(hop["barrier_eV"], abs=1e-3)

    CALLS.clear()
    assert main([*words, "--mass", f"4={4 * slab.get_masses()[-1]}"]) == 0
    heavy = summary_in(folder / "rate" / "run-2")
    assert len(CALLS) <= 3 + heavy["calls"] < 0.2 * found["calls"] and summary_in(folder / "rate") == found
    assert heavy["channels"][0]["tst_rate_per_s"] / found["channels"][0]["tst_rate_per_s"] == pytest.approx(
        0.5, rel=0.3
    )


def test_the_map_alone_and_a_guess(folder):
    slab = ase.io.read("slab.traj")
    slab.positions[-1, 0] += slab.cell[0, 0] / 2
    slab.write("product.xyz")
    flags = "--temperature 300 --harmonic --max-barrier 0.6 --guess product.xyz"
    assert main(f"rate slab.traj --calculator test_rate:Counted {flags}".split()) == 0
    found = summary_in(folder / "rate")
    assert found["calls"] <= 100 and "harmonic approximation" in found["reason"]
    assert found["rate_per_s"] == pytest.approx(found["channels"][0]["harmonic_rate_per_s"], rel=0.05)


def silver_on(site, strain):
    """The cell has no fourfold axis. With no `strain`, the crystal still has one."""
    slab = fcc100("Cu", size=(3, 4, 1), vacuum=6)
    add_adsorbate(slab, "Ag", 2.0, "hollow")
    slab.set_cell(slab.cell * [[1 + strain], [1], [1]], scale_atoms=True)
    slab.positions[-1] += np.divide(site, [3, 4]) @ slab.cell[:2]
    slab.set_constraint(FixAtoms(range(12)))
    slab.calc = EMT()
    return slab


def relaxed_energy(atoms):
    BFGS(atoms, logfile=None).run(fmax=1e-4)
    return atoms.get_potential_energy()


@pytest.mark.parametrize("strain, copies", [(0.0, [4]), (0.015, [2, 2])])
def test_hops_that_look_alike_are_all_counted(strain, copies):
    """A relaxation from a bridge site stays on it, by symmetry."""
    floor, *tops = (relaxed_energy(silver_on(site, strain)) for site in ([0, 0], [0.5, 0], [0, 0.5]))
    slab = silver_on([0, 0], strain)
    reference = go.ASEReference(slab)
    goal = go.Escape(reference.x0)
    refined = go.refine(go.atomic_system(slab, temperature_K=300), reference, goal, go.Harmonic())
    channels = go.Harmonic().solve(refined.sde, goal).channels
    assert [each.copies for each in channels] == copies and all(each.confirmed for each in channels)
    assert np.allclose([each.barrier for each in channels], np.sort(tops) - floor, atol=5e-4)


@pytest.mark.heavy
def test_a_run_with_no_exit_stops_and_says_why(folder, capsys):
    """At this heat the barrier is under 3 kT, so there is no other well."""
    assert main("rate slab.traj --calculator test_rate:Counted --temperature 4000".split()) == 1
    advice = "".join(capsys.readouterr())
    assert len(CALLS) < 100 and "Lower --temperature" in advice and "FirstHit" not in advice


def test_a_structure_too_large_is_refused():
    with pytest.raises(ValueError, match="Fix the atoms far from the defect"):
        go.atomic_system(bulk("Al", cubic=True) * 7, temperature_K=300)


@pytest.mark.heavy
def test_hydrogen_cyanide():
    """The published harmonic figures of GFN2-xTB at 1000 K, for both isotopes and the way back."""
    atoms = molecule("HCN", calculator=pytest.importorskip("tblite.ase").TBLite(method="GFN2-xTB", verbosity=0))
    reference = go.ASEReference(atoms)
    goal = go.FirstHit(go.DistanceRange((1, 2), hi=1.15), reference.x0)
    refined = go.refine(go.atomic_system(atoms, temperature_K=1000), reference, goal, go.Harmonic())
    for mass, rate, factor in [(1.008, 0.0441, 0.0764 / 0.0441), (2.014, 0.0333, 0.0487 / 0.0333)]:
        atoms.set_masses([None, None, mass])
        system = go.atomic_system(atoms, temperature_K=1000, potential=refined.sde)
        (channel,) = go.Harmonic().solve(system, goal).channels
        assert channel.barrier == pytest.approx(3.1754, abs=0.002) and refined.reference_calls < 120
        assert (1e12 * channel.tst_rate, channel.vibration_factor) == pytest.approx((rate, factor), rel=0.05)
        assert channel.reverse_rate / channel.rate == pytest.approx(637 / 0.0441, rel=0.15)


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
        "--temperature 300,300",
        "--max-barrier 0",
        "--guess none.xyz",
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


def test_a_target_from_python(folder):
    slab = ase.io.read("slab.traj")
    hop = go.DisplacementRange(-1, 2, axes="xy")
    result = go.rate(slab, 300, target=hop, calculator=Counted, harmonic=True, progress=False)
    assert [each.name for each in folder.iterdir()] == ["slab.traj"] and result.calls == len(CALLS)
    assert result.channels[0].copies == 4 and result.profiles[0].max() == pytest.approx(result.barrier_eV, abs=0.01)
    assert re.search("friction +none", repr(result)) and "--" not in repr(result)
    go.save("result.npz", result)
    assert repr(go.load("result.npz")) == repr(result) and result.plot()
