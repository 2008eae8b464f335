"""`rate` with no product, on real fits, against answers that owe nothing to it."""

import zlib

import ase.geometry
import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, bulk, fcc100, fcc111, molecule
from ase.calculators.emt import EMT
from ase.cluster import Icosahedron
from ase.constraints import FixAtoms
from ase.optimize import BFGS
from test_rate import exact_flux
from test_reactions import agrees, slab, xtb  # noqa: F401

import gosde_nb as go

QUICK = {"calculator": EMT, "harmonic": True, "progress": False}


def on_held_layer(build, size, site):
    atoms = build("Cu", size=size, vacuum=6)
    add_adsorbate(atoms, "Ag", 1.9, site)
    atoms.set_constraint(FixAtoms(range(len(atoms) - 1)))
    return atoms


def test_every_neighbour_of_a_vacancy_in_an_alloy_has_its_own_hop():
    crystal = (bulk("Cu", a=3.55, cubic=True) * 2)[1:]
    crystal.symbols[np.random.default_rng(0).permutation(31)[:16]] = "Ni"
    result = go.rate(crystal, 600, max_barrier=1.3, **QUICK)
    neighbours = np.argsort(ase.geometry.find_mic(crystal.positions, crystal.cell)[1])[:12]
    movers = [np.linalg.norm((each.product - result.start).reshape(-1, 3), axis=1).argmax() for each in result.channels]
    assert result.reliable and sorted(movers) == sorted(neighbours) and result.calls < 100
    for each in result.channels:
        assert each.copies == 1 and np.abs(EMT().get_forces(result.structure.atoms(each.saddle))).max() < 0.011
    assert result.arrhenius.diffusion[0] is None and "do not repeat" in repr(result)


def test_several_temperatures_agree_with_quadrature_and_give_the_lattice_diffusion(slab):  # noqa: F811
    kelvin = [400, 600, 500]
    result = go.rate(slab, kelvin, calculator=EMT, progress=False)
    found = result.arrhenius
    assert result.reliable and np.abs(np.log(1e12 * found.rates / exact_flux(kelvin))).max() < 4 * 0.04 + 0.05
    hop = slab.cell[0, 0] / 2
    assert [each.coefficient for each in found.diffusion] == pytest.approx(found.rates * hop**2 / 4, rel=0.02)
    assert result.calls < 3 * 24  # which is the least that three scored temperatures take


def test_two_kinds_of_site_diffuse_as_a_honeycomb():
    """With the rates k and k' out of its two sites, D = k k' l² / 2 (k + k')."""
    result = go.rate(on_held_layer(fcc111, (3, 3, 2), "fcc"), 100, **QUICK)
    (hop,) = result.channels
    length = np.linalg.norm((hop.product - result.start)[:2])
    expected = length**2 / 2 / (1 / hop.rate + 1 / hop.reverse_rate)
    assert hop.copies == 3 and result.arrhenius.diffusion[0].coefficient == pytest.approx(expected, rel=0.01)
    assert hop.rate / hop.reverse_rate == pytest.approx(np.exp(-hop.free_energy * go.beta_from_kelvin(100)))


def test_a_target_counts_the_copies_and_the_steps_that_reach_it():
    """Along x there are two hops of four. Two hollows away, a walk on a line takes four times the wait for one."""
    atoms = on_held_layer(fcc100, (3, 3, 1), "hollow")
    anywhere = go.rate(atoms, 300, **QUICK)
    one, two = (go.rate(atoms, 300, target=go.DisplacementRange(-1, far, axes="x"), **QUICK) for far in (2.0, 4.6))
    assert [each.channels[0].copies for each in (anywhere, one, two)] == [4, 2, 2]
    assert agrees(one, anywhere.rate_per_s / 2) and agrees(two, anywhere.rate_per_s / 8)


def test_a_row_that_slides_through_the_cell_is_listed_and_not_counted():
    atoms = fcc100("Cu", size=(3, 3, 2), vacuum=6)
    atoms.set_constraint(FixAtoms(range(9)))
    add_adsorbate(atoms, "Cu", 1.7, "hollow")
    slid = atoms.copy()
    slid.positions[15:18] += atoms.cell[0] / 3
    result = go.rate(atoms, 500, guesses=slid, max_barrier=1.2, **QUICK)
    assert "slides through the periodic cell" in repr(result)
    slides = [each for each in result.channels if np.allclose(np.abs(each.product - result.start).sum(), 7.7, atol=0.6)]
    assert slides and all(each.rate == 0 < each.harmonic_rate for each in slides)
    assert 1e12 * sum(each.rate for each in result.channels) == pytest.approx(result.rate_per_s)


def test_hydrogen_cyanide_its_way_back_and_its_isotope(tmp_path):
    """By finite differences on GFN2-xTB at 1000 K: 0.0441/s, 637/s back, and 0.0333/s with deuterium."""
    atoms = molecule("HCN")
    options = QUICK | {"calculator": xtb, "target": go.DistanceRange((1, 2), hi=1.15), "folder": tmp_path}
    light = go.rate(atoms, 1000, **options)
    atoms.set_masses([None, None, 2.014])
    heavy = go.rate(atoms, 1000, **options)
    assert agrees(light, 0.0441) and 1e12 * light.channels[0].reverse_rate == pytest.approx(637, rel=0.25)
    assert heavy.calls == 0 and light.rate_per_s / heavy.rate_per_s == pytest.approx(0.0441 / 0.0333, rel=0.01)


def test_formaldehydes_two_copies_are_one_channel():
    result = go.rate(molecule("H2CO"), 600, **QUICK | {"calculator": xtb})
    (channel,) = result.channels
    assert result.reliable and channel.copies == 2 and channel.barrier == pytest.approx(3.1669, abs=0.002)


def test_a_light_friction_lets_ammonia_swing_back():
    """ReactiveFlux, which follows each path to the floor of its well, gave 1200 ± 50 ps. The harmonic wait is 900."""
    result = go.rate(molecule("NH3"), 300, calculator=xtb, friction=10, progress=False)
    (channel,) = result.channels
    assert channel.barrier == pytest.approx(0.265, abs=0.002) and channel.free_energy == 0
    assert agrees(result, 1e12 / 1200, 0.04) and channel.transmission < 0.85


def test_a_small_cluster_in_a_box_opens_over_each_of_its_six_edges():
    """The saddle is the flat rhombus, which is a minimum within its plane."""
    cluster = Atoms("Cu4", [(0, 0, 0), (2.4, 0, 0), (1.2, 2.1, 0), (1.2, 0.7, 2)], pbc=True)
    cluster.center(vacuum=6)
    flat, folded = Atoms("Cu4", [(0, 0, 0), (2.4, 0, 0), (1.2, 2.1, 0), (1.2, -2.1, 0)]), cluster.copy()
    for each in (flat, folded):
        each.calc = EMT()
        BFGS(each, logfile=None).run(fmax=1e-3)
    first = go.rate(cluster, 300, **QUICK).channels[0]
    barrier = flat.get_potential_energy() - folded.get_potential_energy()
    assert first.copies == 6 and first.barrier == pytest.approx(barrier, abs=0.002)


class Noisy(EMT):
    def calculate(self, atoms, *arguments):
        super().calculate(atoms, *arguments)
        random = np.random.default_rng(zlib.crc32(atoms.positions.tobytes()))
        self.results["energy"] = self.results["free_energy"] = self.results["energy"] + 0.003 * random.normal()
        self.results["forces"] = self.results["forces"] + 0.02 * random.normal(size=(len(atoms), 3))


def test_noise_is_measured_and_leaves_the_rate():
    atoms = fcc100("Ni", size=(3, 3, 2), vacuum=6)
    add_adsorbate(atoms, "Au", 1.8, "hollow")
    atoms.set_constraint(FixAtoms(range(9)))
    clean, noisy = (go.rate(atoms, 500, **QUICK | {"calculator": each}) for each in (EMT, Noisy))
    assert clean.noise == (0, 0) and noisy.noise[1] == pytest.approx(0.02, rel=0.25) and "noise" in noisy.reason
    assert agrees(noisy, clean.rate_per_s, 0.05) and noisy.barrier_eV == pytest.approx(clean.barrier_eV, abs=0.01)


def test_a_rate_too_small_for_a_float_is_refused_by_name():
    atoms = on_held_layer(fcc100, (3, 3, 1), "hollow")
    with pytest.warns(go.AccuracyWarning, match="too small for a float"):
        result = go.rate(atoms, 3, **QUICK)
    atoms.calc = EMT()
    BFGS(atoms, logfile=None).run(fmax=1e-3)
    assert (
        result.rate_per_s is None
        and result.status == "too_rare"
        and result.start == pytest.approx(atoms.positions[-1], abs=0.02)
    )


def test_a_target_below_the_top_of_the_barrier_is_not_taken_for_the_crossing():
    with pytest.warns(go.AccuracyWarning, match="below the top of the barrier"):
        result = go.rate(on_held_layer(fcc100, (2, 2, 1), "hollow"), 300, target=go.DisplacementRange(-1, 0.7), **QUICK)
    assert not result.reliable


@pytest.mark.heavy
def test_a_cluster_that_twists_as_a_whole():
    """No push on a few atoms finds the lowest saddle of Ag₁₃."""
    result = go.rate(Atoms(Icosahedron("Ag", 2)), 500, **QUICK)
    lowest = min(result.channels, key=lambda each: each.barrier)
    assert lowest.barrier < 0.5 and np.abs(EMT().get_forces(result.structure.atoms(lowest.saddle))).max() < 0.011
