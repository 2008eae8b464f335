"""The symmetries and the limits of the local network, in cells of every kind."""

from pathlib import Path

import ase
import jax
import numpy as np
import pytest
from ase.build import bulk
from ase.constraints import FixAtoms, Hookean
from scipy.spatial.transform import Rotation

import gosde_nb as go
from gosde_nb.atoms.atomic_network import AtomicNetwork
from gosde_nb.atoms.pairs import is_small
from gosde_nb.problem.references import all_forces
from gosde_nb.problem.systems import flatten, unflatten

SLANTED = [[3.1, 0, 0], [2.2, 4.4, 0], [-1.3, 2.1, 6.5]]  # narrower than the cutoff


def scrambled(atoms, **options):
    """A potential in which every parameter matters."""
    model = AtomicNetwork(atoms, **options)
    return unflatten(model, flatten(model) + 0.1 * np.random.default_rng(0).normal(size=len(flatten(model))))


def cluster(pbc):
    places = [[0.1, 0.1, 0.1], [0.6, 0.4, 0.2], [0.2, 0.7, 0.45], [0.7, 0.2, 0.6], [0.4, 0.8, 0.8]]
    return ase.Atoms("Cu2O2H", scaled_positions=places, cell=SLANTED, pbc=pbc)


def energy(calculator, atoms):
    return calculator.get_potential_energy(atoms)


@pytest.mark.parametrize("pbc", [True, (True, False, True), False])
def test_symmetries(pbc):
    atoms = cluster(pbc)
    calculator = scrambled(atoms).calculator()
    expected = energy(calculator, atoms)
    random = np.random.default_rng(1)
    for _ in range(10):
        moved = atoms[[1, 0, 3, 2, 4]]
        moved.translate(random.normal(0, 5, 3))
        moved.positions += (random.integers(-3, 4, (5, 3)) * atoms.pbc) @ atoms.cell.array
        assert energy(calculator, moved) == pytest.approx(expected, rel=1e-9)
    unlike = atoms.copy()
    unlike.positions = atoms.positions[[2, 1, 0, 3, 4]]
    assert abs(energy(calculator, unlike) - expected) > 1e-3
    turn = Rotation.from_rotvec([0.3, -1.0, 2.0]).as_matrix()
    turned = ase.Atoms(atoms.numbers, atoms.positions @ turn, cell=atoms.cell.array @ turn, pbc=pbc)
    assert energy(calculator, turned) == pytest.approx(expected, rel=1e-9)


def test_a_supercell_takes_the_neighbour_list_and_agrees():
    atoms = cluster(True)
    atoms.calc = scrambled(atoms).calculator()
    large = atoms * (3, 3, 2)
    large.calc = scrambled(atoms).calculator()
    assert large.get_potential_energy() == pytest.approx(18 * atoms.get_potential_energy(), rel=1e-9)
    assert large.get_forces()[-5:] == pytest.approx(atoms.get_forces(), abs=1e-8)


def test_a_full_list_is_an_error():
    crystal = bulk("Cu", cubic=True) * 3
    with pytest.raises(Exception, match="max_neighbours"):
        jax.jit(AtomicNetwork(crystal, max_neighbours=10).__call__)(crystal.positions).block_until_ready()


def test_smooth_at_the_cutoff_with_a_core():
    model = scrambled(ase.Atoms("CO", [[0, 0, 0], [1.13, 0, 0]]), cutoff=4.0)
    calculator = model.calculator()

    def at(distance):
        pair = ase.Atoms("CO", [[0, 0, 0], [distance, 0, 0]])
        return energy(calculator, pair), calculator.get_forces(pair)[1, 0]

    assert at(3.999) == pytest.approx(at(4.001), abs=1e-5) and abs(at(3.0)[1]) > 1e-3
    assert at(0.4)[0] > at(1.13)[0] + 30
    assert at(1.5)[1] == pytest.approx((at(1.4999)[0] - at(1.5001)[0]) / 2e-4, rel=1e-5)


def test_held_atoms_restraints_and_saving(tmp_path):
    atoms = cluster(True)
    atoms.constraints = [FixAtoms([0, -2]), Hookean(1, 2, k=2.0, rt=0.5)]
    system = go.atomic_system(atoms, temperature_K=300, potential=scrambled(atoms))
    go.save(tmp_path / "system.npz", system)
    loaded = go.load(tmp_path / "system.npz").potential
    reference = go.ASEReference(atoms, calculator=system.potential.calculator)
    x = reference.x0 + 0.1 * np.sin(np.arange(9))
    value, slope = jax.jit(jax.value_and_grad(loaded))(x)
    assert value == pytest.approx(reference.results(x)["energy"], rel=1e-4)
    assert -slope == pytest.approx(reference(x), rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("kind", [AtomicNetwork, go.AtomicPotential])
def test_a_large_structure_in_double_precision(kind):
    """XLA may search for neighbours in a thread where JAX is in single precision."""
    crystal = bulk("Al", cubic=True) * 3
    crystal.rattle(0.05, seed=0)
    system = go.atomic_system(crystal, temperature_K=300, potential=kind(crystal))
    forces = all_forces(system, np.tile(crystal.positions.ravel(), (2, 1)))
    assert forces.dtype == float and abs(forces[0].reshape(-1, 3).sum(axis=0)).max() < 1e-9 < abs(forces).max()


@pytest.mark.parametrize("name", ["molecule", "slab", "crystal"])
def test_a_stored_network_keeps_its_energies_and_forces(name, x64, tmp_path):
    """The fixture is never rewritten. It is of format 4, whose name for the network is `AtomicPotential`."""
    saved = go.load(Path(__file__).parent / "fixtures" / "networks_format_4.npz")[name]
    go.save(tmp_path / "again.npz", saved["potential"])
    model = go.load(tmp_path / "again.npz")
    assert type(model) is AtomicNetwork and is_small(model.structure) == (name != "crystal")
    evaluate, calculator = jax.jit(jax.value_and_grad(model)), model.calculator()
    for x, expected, forces in zip(saved["states"], saved["energies"], saved["forces"]):
        value, slope = evaluate(x)
        atoms = model.structure.atoms(x)
        assert [value, energy(calculator, atoms)] == pytest.approx([expected] * 2, abs=1e-8)
        assert -slope == pytest.approx(forces, abs=1e-8)
        assert calculator.get_forces(atoms).ravel()[list(model.structure.free)] == pytest.approx(forces, abs=1e-8)
