"""Second-order constants, the way back and the terms of activation, against quadrature and ASE's ideal gas."""

from pathlib import Path

import ase.units
import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule
from ase.calculators.calculator import Calculator
from ase.data import atomic_masses, atomic_numbers
from ase.thermochemistry import IdealGasThermo

import gosde_nb as go
from gosde_nb.atoms.geometry import hessian_at
from gosde_nb.atoms.graphs import bonds_of
from gosde_nb.atoms.pieces import set_apart, two_pieces
from gosde_nb.atoms.quantum import HBAR, quanta_of
from gosde_nb.problem.structures import Structure
from gosde_nb.rates.activation import log_standard
from gosde_nb.rates.examples import Exact
from gosde_nb.rates.saddles.hessians import log_harmonic_weight, squared_frequencies
from gosde_nb.rates.sampling.regions import molecular_region, symmetry_number

EXAMPLES = Path(__file__).parent.parent / "examples"
QUIET = {"progress": False}


def xtb(**options):
    return pytest.importorskip("tblite.ase").TBLite(verbosity=0, **options)


def far_from(first, second):
    second = second.copy()
    second.euler_rotate(30, 60, 100)
    second.translate([7, 3, -4])
    return first + second


def agrees(value, interval, truth, slack=0.0):
    """Within four standard errors."""
    return abs(np.log(value / truth)) < np.ptp(np.log(interval)) + slack


def on_springs(atoms):
    """The log weight over all copies and the squared frequencies, with springs on the bonds and on their angles."""
    structure = Structure.of(atoms)
    x = set_apart(structure.x0, pieces) if (pieces := two_pieces(structure, structure.x0)) else structure.x0
    bonds = bonds_of(structure, x)
    first, second = np.nonzero(np.triu(bonds | bonds @ bonds, 1))
    rest = x.reshape(-1, 3)[first] - x.reshape(-1, 3)[second]

    def energy(y):
        now = y.reshape(-1, 3)[first] - y.reshape(-1, 3)[second]
        return 3 * (((now**2).sum(axis=1) - (rest**2).sum(axis=1)) ** 2).sum()

    exact = Exact(structure, energy)
    squares = squared_frequencies(structure, x, hessian_at(exact, x))
    sigma = symmetry_number(molecular_region(structure, x, 1 * bonds))
    return log_harmonic_weight(structure, exact.call(x), squares, 500 * ase.units.kB) - np.log(sigma), squares


GASES = {"Cl": ("monatomic", 1), "HF": ("linear", 1), "H2": ("linear", 2)}
GASES |= {"H2O": ("nonlinear", 2), "CH4": ("nonlinear", 12), "NH3": ("nonlinear", 3)}


@pytest.mark.parametrize("names", ["CH4 Cl", "H2 Cl", "NH3 HF", "H2 HF", "H2O H2O", "H2 H2", "CH4 H2O"])
def test_two_far_pieces_weigh_as_two_ideal_gases(names):
    kT, parts, expected = 500 * ase.units.kB, [molecule(name) for name in names.split()], 0.0
    for name, atoms in zip(names.split(), parts):
        geometry, sigma = GASES[name]
        quanta = quanta_of(on_springs(atoms)[1]) if len(atoms) > 1 else np.zeros(0)
        gas = IdealGasThermo(quanta, geometry, atoms=atoms, symmetrynumber=sigma, spin=0)
        halves = quanta / (2 * kT)
        expected += np.log(np.sinh(halves) / halves).sum() - gas.get_gibbs_energy(500, 1e5, verbose=False) / kT
    # Ours leaves out the momenta, one volume and one axis, and counts a mirror image as a symmetry.
    momenta = 3 * sum(map(len, parts)) * np.log(np.sqrt(2 * np.pi * kT) / (2 * np.pi * HBAR))
    ours = on_springs(far_from(*parts))[0] + momenta + np.log(2 * 4 * np.pi * 1e24) - 2 * log_standard(kT)
    assert ours == pytest.approx(expected, abs=2e-3)


def leps(lengths, depths):
    """London, Eyring, Polanyi and Sato's surface, in eV, from the three distances along the first axis."""
    decay = np.exp(-1.8 * (lengths - 2.0))
    bonding, repulsive = depths * (decay**2 - 2 * decay), 1.3 * depths / 2 * (decay**2 + 2 * decay)
    exchange = (bonding - repulsive) / 2
    return (bonding + repulsive).sum(axis=0) / 2 - np.sqrt(((exchange - exchange[[1, 2, 0]]) ** 2).sum(axis=0) / 2)


def morse(length, depth):
    return depth * ((1 - np.exp(-1.8 * (length - 2.0))) ** 2 - 1)


DEPTHS = {34: 4.0, 52: 3.8}  # in eV, by the sum of two atomic numbers


class Leps(Calculator):
    implemented_properties = ("energy", "forces")

    def calculate(self, atoms, *arguments):
        super().calculate(atoms, *arguments)
        first, second = np.triu_indices(len(atoms), 1)
        depths = np.array([DEPTHS[each] for each in atoms.numbers[first] + atoms.numbers[second]])[:, None]
        moved = atoms.positions + 1e-20j * np.eye(3 * len(atoms)).reshape(-1, len(atoms), 3)
        lengths = np.sqrt(((moved[:, first] - moved[:, second]) ** 2).sum(axis=-1)).T
        values = leps(lengths, depths) if len(atoms) == 3 else morse(lengths, depths).sum(axis=0)
        self.results = {"energy": values[0].real, "forces": -1e20 * values.imag.reshape(-1, 3)}


def exchange(symbols, **options):
    """The first atom comes from the side, and takes the second from the third."""
    start = Atoms(symbols, [(1, 9, 0), (0, 0, 0), (2.05, 0, 0)])
    product = Atoms(symbols, [(0, 0, 1.95), (0, 0, 0), (6, 0, 5)])
    return go.rate(start, 600, product=product, calculator=Leps(), **QUIET, **options)


def pair_weight(depth, kelvin):
    lengths = np.linspace(1.5, 3, 600)
    return np.trapezoid(4 * np.pi * lengths**2 * np.exp(-morse(lengths, depth) / (ase.units.kB * kelvin)), lengths)


def exchange_flux(kelvin):
    """In cm³/s, through the surface on which both bonds are equally long, at either end of Cl₂."""
    r, cosine = np.meshgrid(np.linspace(1.7, 3.2, 400), np.linspace(-1, 0, 1000), indexing="ij")
    kT, mass = ase.units.kB * kelvin, atomic_masses[atomic_numbers["Cl"]]
    speed = np.sqrt(kT * (4 - 2 * cosine) / (2 * np.pi * mass)) * ase.units.second
    density = 8 * np.pi**2 * r**4 * np.exp(-leps(np.array([r, r, r * np.sqrt(2 - 2 * cosine)]), 4.0) / kT)
    return 2e-24 * np.trapezoid(np.trapezoid(speed * density, cosine[0]), r[:, 0]) / pair_weight(4.0, kelvin)


def test_a_true_constant_and_its_enthalpy_agree_with_quadrature():
    result = exchange("Cl3")
    assert result.reliable and result.rate_per_s is None and result.time_ps is None and "cm³/s" in repr(result)
    assert agrees(result.rate_cm3_per_s, result.rate_interval_cm3_per_s, exchange_flux(600), slack=0.05)
    assert result.channels[0].copies == 2 and result.channels[0].reverse_order == 2

    (found,), kT = result.activations, 600 * ase.units.kB
    slope = np.log(exchange_flux(606) / exchange_flux(594)) / (1 / 594 - 1 / 606) * ase.units.kB
    assert abs(found.true.enthalpy_eV - (slope - 2 * kT)) < np.ptp(found.true.enthalpy_interval_eV) + 0.1 * kT


def test_the_two_directions_give_the_equilibrium_constant(tmp_path):
    result = exchange("BrCl2", folder=tmp_path)
    (channel,) = result.channels
    constant = 2 * pair_weight(3.8, 600) / pair_weight(4.0, 600)  # The symmetry number of Cl₂ is 2.
    assert channel.reverse_order == 2
    assert agrees(channel.reverse_rate, channel.reverse_interval, channel.rate / constant)
    low, high = channel.free_energy_interval
    assert abs(channel.free_energy + 600 * ase.units.kB * np.log(constant)) < high - low < 0.05
    go.save(tmp_path / "rate.npz", result)
    assert repr(go.load(tmp_path / "rate.npz")) == repr(result)


@pytest.mark.heavy
@pytest.mark.parametrize("target, share", [(None, 1), (go.DistanceRange((0, 1), 0, 2.2), 0.5)])
def test_two_reactants_need_no_product(target, share):
    """The target names one of the two chlorines."""
    start = Atoms("BrCl2", [(-9, 0.5, 0), (0, 0, 0), (2.05, 0, 0)])
    found = go.rate(start, 600, target=target, calculator=Leps(), harmonic=True, **QUIET)
    aimed = exchange("BrCl2", harmonic=True)
    assert agrees(found.rate_cm3_per_s, found.rate_interval_cm3_per_s, share * aimed.rate_cm3_per_s)
    assert found.channels[0].free_energy == pytest.approx(aimed.channels[0].free_energy, abs=0.01)


@pytest.mark.filterwarnings("ignore:product lists its atoms in another order")
def test_ethene_and_hydrogen_fluoride_from_far_apart():
    """By ASE's rigid rotors and classical oscillators, on GFN2-xTB at 500 K."""
    start = far_from(molecule("C2H4"), molecule("HF"))
    result = go.rate(start, 500, product=EXAMPLES / "ethyl_fluoride.xyz", calculator=xtb(), harmonic=True, **QUIET)
    (channel,) = result.channels
    assert result.reliable and agrees(result.rate_cm3_per_s, result.rate_interval_cm3_per_s, 9.47e-27)
    assert channel.reverse_order == 1 and agrees(1e12 * channel.reverse_rate, channel.reverse_interval, 1.09e-17)
