"""`rate` with a product or a saddle, on real fits, against answers that owe nothing to it."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import ase.geometry
import ase.io
import jax
import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, bulk, fcc100, fcc111, molecule
from ase.calculators.calculator import Calculator
from ase.calculators.emt import EMT
from ase.constraints import ExternalForce, FixAtoms
from ase.optimize import BFGS
from test_rate import CALLS, Counted, exact_flux

import gosde_nb as go
from gosde_nb.cli.commands import main
from gosde_nb.problem.structures import Structure
from gosde_nb.rates.examples import Exact, chain, chain_energy
from gosde_nb.rates.saddles.crossing import Crossing
from gosde_nb.rates.sampling.regions import copies_in_solid, solid_regions

COMMAND = "rate slab.traj --product product.xyz --calculator test_rate:Counted --temperature 400"
EXAMPLES = Path(__file__).parent.parent / "examples"


def xtb(**options):
    return pytest.importorskip("tblite.ase").TBLite(verbosity=0, **options)


def moved(atoms, vector):
    product = atoms.copy()
    product.positions[-1] += vector
    return product


def agrees(result, truth, stderr=0.0):
    """Within four standard errors."""
    own = np.ptp(np.log(result.rate_interval_per_s)) / 4
    return result.reliable and abs(np.log(result.rate_per_s / truth)) < 4 * np.hypot(own, stderr)


@pytest.fixture
def slab(tmp_path, monkeypatch):
    """Silver on one held layer of Cu(100), as `exact_flux` wants it."""
    monkeypatch.chdir(tmp_path)
    atoms = fcc100("Cu", size=(2, 2, 1), vacuum=6)
    add_adsorbate(atoms, "Ag", 1.8, "hollow")
    atoms.set_constraint(FixAtoms(range(4)))
    atoms.calc = EMT()
    BFGS(atoms, logfile=None).run(fmax=1e-3)
    atoms.write("slab.traj")
    moved(atoms, atoms.cell[0] / 2).write("product.xyz")
    CALLS.clear()
    return atoms


def summary():
    return json.loads(Path("rate/summary.json").read_text())


def test_a_hop_agrees_with_quadrature_and_is_not_paid_for_twice(slab):
    (flux,) = exact_flux([400])
    assert main(COMMAND.split()) == 0
    found = summary()
    (hop,) = found["channels"]
    assert hop["copies"] == 4 and hop["transmission"] > 0.85 and found["calls"] == len(CALLS) < 80
    assert abs(np.log(found["rate_per_s"] / flux)) < 4 * 0.04 and np.ptp(np.log(found["rate_interval_per_s"])) < 0.21
    assert np.abs(EMT().get_forces(ase.io.read("rate/channels/1-saddle.xyz"))[-1]).max() < 0.01

    CALLS.clear()
    assert main(COMMAND.split()) == 0 and len(CALLS) <= 3  # which check the calculator
    assert summary()["rate_per_s"] == pytest.approx(found["rate_per_s"])


def test_an_interrupted_run_reports_its_barrier_and_goes_on(slab, monkeypatch):
    plain = Counted.calculate

    def calculate(self, *arguments):
        if len(CALLS) == 20:
            raise KeyboardInterrupt
        plain(self, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Counted, "calculate", calculate)
        assert main(COMMAND.split()) == 130
    stopped = summary()
    assert stopped["status"] == "interrupted" and not stopped["reliable"]
    assert main(COMMAND.split()) == 0 and len(CALLS) <= summary()["calls"] + 3
    assert stopped["barrier_eV"] == pytest.approx(summary()["barrier_eV"], abs=1e-3)


def test_friction_gives_the_wait_of_langevin_dynamics(slab):
    """ASE's own dynamics gave 21.6 ± 1.1 ps, from 300 hops."""
    assert agrees(go.rate(slab, 1100, product="product.xyz", friction=10, progress=False), 1e12 / 21.6, 0.051)


def test_several_temperatures_on_several_workers(slab):
    sizes = []

    class Pool(ThreadPoolExecutor):
        def submit(self, *arguments):
            sizes.append(1)
            return super().submit(*arguments)

    with Pool(4) as pool:
        result = go.rate(slab, [400, 600], product="product.xyz", calculator=EMT, executor=pool, progress=False)
    assert result.reliable and len(sizes) == result.calls
    assert np.abs(np.log(1e12 * result.arrhenius.rates / exact_flux([400, 600]))).max() < 4 * 0.04 + 0.05


@pytest.mark.parametrize(
    "options, status", [({"temperature_K": 400, "budget": 20}, "budget_spent"), ({"temperature_K": 3000}, "not_rare")]
)
def test_a_rate_that_cannot_be_had_is_not_reliable(slab, options, status):
    with pytest.warns(go.AccuracyWarning):
        result = go.rate(slab, product="product.xyz", progress=False, **options)
    assert result.status == status and not result.reliable and result.calls <= 20 and result.barrier_eV > 0.2


def test_a_pull_leaves_only_the_copies_that_it_does_not_tilt():
    atoms = fcc100("Cu", size=(3, 3, 1), vacuum=6)
    add_adsorbate(atoms, "Ag", 2.0, "hollow", offset=(1, 1))
    atoms.set_constraint([FixAtoms(range(9)), ExternalForce(9, 0, 0.1)])
    product = moved(atoms, atoms.cell[0] / 3)
    result = go.rate(atoms, 300, product=product, calculator=EMT(), harmonic=True, progress=False)
    assert result.channels[0].copies == 2


def test_an_hcp_site_is_not_taken_for_an_fcc_one():
    atoms = fcc111("Pt", size=(3, 3, 2), vacuum=6)
    add_adsorbate(atoms, "Pt", 1.9, "fcc")
    with pytest.warns(go.AccuracyWarning, match="leads to another well than the product"):
        product = moved(atoms, atoms.cell[0] / 3)
        result = go.rate(atoms, 100, product=product, calculator=EMT(), free=[-1], harmonic=True, progress=False)
    assert np.linalg.norm(result.start[:2] - atoms.positions[-1, :2]) < 0.05
    assert np.linalg.norm((result.channels[0].product - result.start)[:2]) == pytest.approx(1.6, abs=0.1)


class Chain(Calculator):
    implemented_properties = ("energy", "forces")
    both = staticmethod(jax.jit(jax.value_and_grad(chain_energy)))

    def calculate(self, atoms, *arguments):
        super().calculate(atoms, *arguments)
        with jax.enable_x64(True):
            energy, slope = map(np.asarray, self.both(atoms.positions.ravel()))
        self.results = {"energy": float(energy), "forces": -slope.reshape(4, 3)}


def test_a_molecule_in_a_box_has_the_rate_of_a_free_one():
    start, product = chain(180).atoms(), chain(60).atoms()
    options = {"calculator": Chain(), "harmonic": True, "progress": False}
    free = go.rate(start, 300, product=product, **options)
    for each in (start, product):
        each.euler_rotate(20, 30, 40)
        each.center(vacuum=6)
        each.pbc = True
    product.cell = start.cell
    boxed = go.rate(start, 300, product=product, **options)
    assert boxed.channels[0].copies == 2 and agrees(boxed, free.rate_per_s, 0.05)


def test_hydrogen_cyanide_from_a_rough_saddle():
    """By finite differences on GFN2-xTB: 3.1754 eV, and 0.0441/s at 1000 K. The start is linear."""
    start = molecule("HCN", calculator=xtb())
    rough = Atoms("CNH", [(0, 0, -0.55), (0, 0, 0.65), (1.1, 0, -0.2)])
    result = go.rate(start, 1000, saddle=rough, harmonic=True, progress=False)
    assert result.barrier_eV == pytest.approx(3.1754, abs=0.002) and agrees(result, 0.0441) and result.calls < 50


def test_ethyl_fluoride_by_harmonic_theory():
    """By Sella and finite differences on GFN2-xTB: 3.132 eV, and 1.09e-17/s at 500 K."""
    files = EXAMPLES / "ethyl_fluoride.xyz", EXAMPLES / "ethene_and_hf.xyz"
    result = go.rate(files[0], 500, product=files[1], calculator=xtb(), harmonic=True, progress=False)
    assert result.barrier_eV == pytest.approx(3.132, abs=0.002) and agrees(result, 1.09e-17) and result.calls < 100
    (found,), (channel,) = result.activations, result.channels
    assert found.saddle_frequencies_per_cm[0] == pytest.approx(-1300, rel=0.03)
    assert [found.harmonic.enthalpy_eV, found.harmonic.free_energy_eV] == pytest.approx([2.911, 2.867], abs=0.025)
    assert found.harmonic.entropy_k == pytest.approx(1.02, abs=0.3)
    assert channel.reverse_order == 2 and abs(np.log(1e12 * channel.reverse_rate / 9.47e-27)) < 0.35


def test_a_side_well_is_a_share_and_no_loss_of_transmission():
    """The straight complex alone has a harmonic rate of 2.17e4/s. Three hydrogen-bonded wells lie 0.2 kT higher."""
    ring = [(1.03 * np.cos(angle), 1.03 * np.sin(angle), 0.33) for angle in 2 * np.pi / 3 * np.arange(3)]
    start = Atoms("CCl2H3", [(0, 0, 0), (0, 0, -1.83), (0, 0, 3.0), *ring])
    product = Atoms("CCl2H3", (start.positions * [1, 1, -1])[[0, 2, 1, 3, 4, 5]])
    result = go.rate(
        start, 300, product=product, calculator=xtb(charge=-1), charge=-1, first_order=True, progress=False
    )
    (channel,) = result.channels
    assert result.reliable and channel.barrier == pytest.approx(0.4597, abs=0.002) and channel.transmission > 0.85
    assert len(result.wells) == 2 and result.wells[0].energy > 0 and 2 < 2.17e4 / result.rate_per_s < 4.5


def test_a_stored_potential_keeps_its_energies():
    """Its weights mean something only while the basis is listed in the same order."""
    for potential, x, energy in go.load(Path(__file__).parent / "fixtures" / "format_5.npz"):
        assert isinstance(potential, go.AtomicPotential)
        assert potential.calculator().get_potential_energy(potential.structure.atoms(x)) == pytest.approx(energy)


def test_the_potential_can_be_fitted_like_any_other():
    crystal = bulk("Cu", cubic=True)
    reference = go.ASEReference(crystal, calculator=EMT)
    states = reference.x0 + np.random.default_rng(0).normal(size=(12, 12)) / 10
    forces = np.array([reference(x) for x in states])
    system = go.atomic_system(crystal, temperature_K=300, potential=go.AtomicPotential(crystal, terms=40))
    fitted = go.fit(system, go.ForceMatching(), go.Dataset(states[:8], forces[:8]), progress=False).sde
    assert np.std(jax.vmap(fitted.force)(states[8:]) - forces[8:]) < 0.1 * forces.std()


@pytest.mark.parametrize("hopper", range(0, 12, 3))
def test_no_image_of_the_product_cuts_into_the_start(hopper):
    """A local symmetry about another atom leaves out the one that hops. A vacancy has twelve hops, and no others."""
    crystal = bulk("Cu", cubic=True) * 3
    del crystal[0]
    structure = Structure.of(crystal)
    gaps = ase.geometry.find_mic(-crystal.positions, crystal.cell)[0]
    atom = np.argsort(np.linalg.norm(gaps, axis=1))[hopper]
    hop = np.outer(np.arange(len(crystal)) == atom, gaps[atom]).ravel()
    start, exact = structure.x0, Exact(structure, lambda x: 0 * x.sum())
    crossing = Crossing(exact.call(start + hop / 2), hop, start[None], (start + hop)[None], True, True)
    maps = copies_in_solid(exact, start, crossing, 0.01)
    well, _ = solid_regions(structure, start, crossing, maps)
    assert len(maps) == 12 and np.linalg.norm(well.others - start, axis=1).min() > 2.5


def test_an_alloy_has_no_copies_by_chance():
    """The adatom's nearest neighbours are all copper, and two nickel atoms further off break every symmetry."""
    atoms = fcc100("Cu", size=(3, 3, 2), vacuum=6)
    add_adsorbate(atoms, "Cu", 1.8, "hollow")
    atoms.symbols[[1, 4]] = "Ni"
    structure = Structure.of(atoms, range(27, 57))
    hop = np.r_[np.zeros(27), atoms.cell[0] / 3]
    start, exact = structure.x0, Exact(structure, lambda x: 0 * x.sum())
    crossing = Crossing(exact.call(start + hop / 2), hop, start[None], (start + hop)[None], True, True)
    assert len(copies_in_solid(exact, start, crossing, 0.01)) == 1
