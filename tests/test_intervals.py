"""Each part of a solver's interval is needed, and has its stated size."""

import numpy as np
import pytest
from cases import EXIT, assert_within, well, well_force
from scipy import stats

import gosde_nb as go
from gosde_nb.solvers.fem.first_order import first_order
from gosde_nb.solvers.interface import Moments, Queries, Request
from gosde_nb.solvers.paths.path_certificate import from_divergence

TRUTH = 5.12019
FREE = go.SDE(lambda x: 0 * x, 1.0)


def test_many_forces_leave_an_error_that_only_the_allowance_covers():
    surrogate = well(0.75)
    drawn = go.FEM().queries(surrogate, EXIT, Request(20_000, learning=False), key=0)
    found = first_order(surrogate, drawn, well_force(drawn.states))
    sampling = 1.96 * found.contributions.std() * np.sqrt(20_000) / drawn.moments.mean
    assert abs(np.log(found.estimate / TRUTH)) > 2 * sampling
    assert not found.doubt and found.interval[0] < TRUTH < found.interval[1]


def every_other_call_fails():
    calls = []

    def reference(x):
        calls.append(x)
        return well_force(x) * (np.nan if len(calls) % 2 else 1)

    return reference


def test_the_forces_that_came_stand_in_for_the_missing_ones():
    """The surrogate's mean is 5.589. With half of the correction it would be 5.34."""
    with pytest.warns(go.AccuracyWarning, match="missing"):
        found = go.certify(well(0.6), every_other_call_fails(), EXIT, go.FEM(), budget=400)
    assert_within(found.estimate, TRUTH, found.contributions.std() * np.sqrt(200))
    assert found.kl == pytest.approx(go.certify(well(0.6), well_force, EXIT, go.FEM(), budget=400).kl, rel=0.2)


def unit_queries(mean, stderr=0.0, size=None):
    """Forty states whose sensitivities add up to 1, and whose times do too."""
    moments = Moments(mean, 2 * mean**2, stderr, 5 * stderr, 0.0)
    return Queries(np.zeros((40, 1)), moments, np.full(40, 1 / 40), np.full((40, 1), 1 / 40), size or mean)


def test_the_three_parts_of_the_half_width():
    """Force errors of 0.3 and −0.1 give Δ = 0.1 and A = 0.2, against a mean of 2."""
    found = first_order(FREE, unit_queries(2.0, stderr=0.06), np.resize([0.3, -0.1], (40, 1)))
    half = stats.t.ppf(0.975, 39) * 0.2 / np.sqrt(39) / 2 + 0.1**2 + 0.06 / 2
    assert [found.estimate, *found.interval] == pytest.approx(2 * np.exp(0.05 + np.array([0, -half, half])))


def test_a_signed_mean_is_corrected_by_adding_and_a_chance_in_its_odds():
    forces = np.full((40, 1), 0.04)
    assert first_order(FREE, unit_queries(-0.01, size=2.0), forces).estimate == pytest.approx(0.03)
    found = first_order(FREE, unit_queries(0.8, stderr=0.01), forces, chance=True)
    odds = 4 * np.exp(0.25 + np.array([0, -1, 1]) * 0.25**2)
    assert [found.estimate, *found.interval] == pytest.approx(odds / (1 + odds) + [0, -0.01, 0.01])


def test_one_sample_that_dominates_is_doubted():
    forces = np.r_[0.4, np.full(39, 0.02)][:, None]
    assert "One sample" in first_order(FREE, unit_queries(2.0), forces).doubt
    assert "One sample" in from_divergence(FREE, EXIT, unit_queries(2.0), forces, None).doubt


def test_the_bound_takes_the_upper_end_of_every_sampling_error():
    """h is 0.02 and 0 in turn."""
    found = from_divergence(FREE, EXIT, unit_queries(2.0, stderr=0.1), np.resize([0.2, 0.0], (40, 1)), bound=9.0)
    kl = 0.01 + stats.t.ppf(0.975, 39) * 0.01 / np.sqrt(39)
    half = np.sqrt(2 * kl * (9 + 8 + 1.96 * 0.5)) + 1.96 * 0.1
    assert found.interval == pytest.approx((2 - half, 2 + half))


def test_the_bound_assumes_at_least_an_exponential_spread():
    """For a time with no variance, the reference's Eφ² may still be 2μ². h is 0.02 everywhere."""
    drawn = unit_queries(2.0)._replace(moments=Moments(2.0, 4.0, 0.0, 0.0, 0.0))
    for end in from_divergence(FREE, EXIT, drawn, np.full((40, 1), 0.2), bound=None).interval:
        assert (end - 2) ** 2 == pytest.approx(2 * 0.02 * (2 * end**2 + 4))


def test_the_weights_of_queries_are_normalised_on_a_coarse_mesh():
    """From the centre of (−1, 1), Brownian motion has S = −2x(1 − |x|), which the cells' centres integrate badly."""
    goal = go.FirstExit(go.Interval(-1, 1), 0)
    drawn = go.FEM(cells=2, tolerance=0.5).queries(FREE, goal, Request(2000, learning=False), key=0)
    terms = np.abs(drawn.sensitivity[:, 0])
    assert_within(terms.sum(), 2 / 3, terms.std() * np.sqrt(2000))
