import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pytest
from cases import EXIT, HIT, LANDSCAPE, well, well_data, well_force
from scipy.integrate import cumulative_trapezoid

import gosde_nb as go
from gosde_nb.learning.refit import refit

NETWORK, QUICK = go.Overdamped(go.MLP(1, (8,))), {"budget": 60, "rounds": 3, "steps": 150}


class Counted:
    def __init__(self, fails=lambda call: None):
        self.states, self.fails = [], fails

    def __call__(self, x):
        assert type(x) is np.ndarray and x.shape == (1,)
        self.states.append(x[0])
        failure = self.fails(len(self.states))
        if isinstance(failure, type):
            raise failure
        return well_force(x) if failure is None else failure


@pytest.mark.parametrize("solver", [go.FEM(), go.MonteCarlo(100, 4e-3)])
def test_calls_are_counted_and_never_repeated(solver):
    reference, data = Counted(), well_data(5)
    result = go.refine(NETWORK, reference, EXIT, solver, data=data, **QUICK)
    assert result.reference_calls == len(set(reference.states)) == len(reference.states) <= 60
    assert sorted(result.data.states[5:, 0]) == sorted(reference.states)
    assert go.moments(result.sde, EXIT, go.FEM()).mean == pytest.approx(5.12019, rel=0.05)


def test_an_executor_changes_nothing():
    with ThreadPoolExecutor(3) as pool:
        parallel = go.refine(NETWORK, well_force, EXIT, go.FEM(), executor=pool, **QUICK)
    assert eqx.tree_equal(parallel, go.refine(NETWORK, well_force, EXIT, go.FEM(), **QUICK))


@pytest.mark.parametrize("failure", [RuntimeError, np.nan, [1.0, 2.0], KeyboardInterrupt])
def test_a_reference_that_breaks_loses_nothing(failure):
    for verb, options in ((go.refine, QUICK), (go.certify, {})):
        with pytest.warns(go.AccuracyWarning):
            result = verb(NETWORK, Counted(lambda call: failure if call > 30 else None), EXIT, go.FEM(), **options)
        assert len(result.data) == 30 and result.data.forces == pytest.approx(well_force(result.data.states))
    assert not result.reliable


def test_a_reference_that_never_works_raises():
    with pytest.raises(go.NumericalError, match="ZeroDivisionError"):
        go.refine(NETWORK, lambda x: 1 / 0, EXIT, go.FEM(), **QUICK)


def test_resume_after_a_kill(tmp_path):
    killed, resumed = Counted(lambda call: SystemExit if call == 31 else None), Counted()
    with pytest.raises(SystemExit):
        go.refine(NETWORK, killed, EXIT, go.FEM(), checkpoint=tmp_path / "run", **QUICK)
    result = go.refine(NETWORK, resumed, EXIT, go.FEM(), checkpoint=tmp_path / "run", **QUICK)
    assert len(resumed.states) == 33 and len(set(resumed.states) & set(killed.states[:30])) == 3  # which check it
    assert eqx.tree_equal(result, go.refine(NETWORK, well_force, EXIT, go.FEM(), **QUICK))
    with pytest.raises(ValueError, match="another problem.*key"):
        go.refine(NETWORK, resumed, EXIT, go.FEM(), checkpoint=tmp_path / "run", key=1, **QUICK)


def test_correction_is_unbiased_with_honest_width(monkeypatch):
    """At a 1% error the second-order term is negligible, so the interval is the sampling error of independent draws."""

    def scatter():
        found = [go.certify(well(0.51), well(0.5), EXIT, go.FEM(), budget=50, key=key) for key in range(40)]
        assert sum(each.interval[0] < 5.12019 < each.interval[1] for each in found) >= 35
        return np.std([each.estimate for each in found]), np.mean([np.diff(each.interval) for each in found])

    sliced, width = scatter()
    monkeypatch.setattr(
        "gosde_nb.solvers.fem.mesh_queries.stratified", lambda m, n, random: random.choice(len(m), n, p=m / m.sum())
    )
    independent, _ = scatter()
    assert independent > width / 8 and sliced < independent / 3


@pytest.mark.filterwarnings("ignore:The interval is not reliable")
def test_the_interval_holds_when_the_error_is_beside_the_target():
    def kinked(edge, x):
        return go.DoubleWell(0.5)(x) + (x[0] - edge + abs(x[0] - edge)) ** 3 / 8

    surrogates = [go.Overdamped(go.Parametric(kinked, edge)) for edge in np.linspace(0.2, 0.8, 20)]
    found = [go.certify(sde, well(0.5), EXIT, go.FEM(), key=key) for key, sde in enumerate(surrogates)]
    held = [each.interval[0] < 5.12019 < each.interval[1] for each in found if each.reliable]
    assert len(held) >= 5 and np.mean(held) >= 0.93


def test_horizons_and_signed_integrands():
    goal = go.TimeIntegral(jnp.sum, 0.3, 2.0)
    truth, found = go.moments(well(0.5), goal, go.FEM()).mean, go.certify(well(0.55), well_force, goal, go.FEM())
    assert found.reliable and found.interval[0] < truth < found.interval[1]
    assert abs(found.estimate - truth) < abs(found.uncorrected - truth) / 4


def test_a_far_surrogate_is_not_reliable():
    with pytest.warns(go.AccuracyWarning, match="too far off.*refine"):
        assert not go.certify(go.Overdamped(go.MullerBrown(1 / 16)), LANDSCAPE, HIT, go.FEM()).reliable


def test_divergence_along_paths():
    found = go.certify(well(0.75), well_force, EXIT, go.MonteCarlo(100, 4e-3), budget=3000, second_moment_bound=48.2023)
    assert abs(found.kl - 0.0417819) < 4 * found.contributions.std() * np.sqrt(3000)
    assert (
        found.bound == pytest.approx(np.sqrt(2 * found.kl * (48.2023 + 77.557)), rel=0.05)
        and "needs FEM" in found.reason
    )


def test_a_checkpoint_of_format_1_goes_on_from_its_calls(tmp_path):
    """The fixture is a run that was killed at its 31st call."""
    shutil.copy(Path(__file__).parent / "fixtures" / "refine_checkpoint_1.npz", tmp_path / "run")
    resumed = Counted()
    result = go.refine(NETWORK, resumed, EXIT, go.FEM(), checkpoint=tmp_path / "run", **QUICK)
    assert len(resumed.states) == 33 and result.reference_calls == 60  # three calls check the reference
    assert go.moments(result.sde, EXIT, go.FEM()).mean == pytest.approx(5.12019, rel=0.01)


def test_certify_resumes_and_both_notice_another_reference(tmp_path):
    with pytest.raises(SystemExit):
        killed = Counted(lambda call: SystemExit if call == 31 else None)
        go.certify(well(0.52), killed, EXIT, go.FEM(), budget=50, checkpoint=tmp_path / "certify")
    found = go.certify(well(0.52), resumed := Counted(), EXIT, go.FEM(), budget=50, checkpoint=tmp_path / "certify")
    assert len(resumed.states) == 23 and found.interval[0] < 5.12019 < found.interval[1]
    go.refine(well(0.52), well_force, EXIT, go.FEM(), budget=50, rounds=2, checkpoint=tmp_path / "refine")
    for verb, options in ((go.certify, {}), (go.refine, {"rounds": 2})):
        options |= {"budget": 50, "checkpoint": tmp_path / verb.__name__}
        with pytest.raises(ValueError, match="differs in reference"):
            verb(well(0.52), lambda x: well_force(x) + 0.1 * (x + 1), EXIT, go.FEM(), **options)


def test_a_target_beyond_the_first_wall():
    states = np.linspace(-1.05, -0.95, 20)
    data = go.Dataset(states, 4 * states - 4 * states**3)
    network = go.Overdamped(go.MLP.for_data(data, (10, 10)), beta=20.0)
    result = go.refine(network, well(0.0, 20.0), EXIT, go.FEM(), budget=80, rounds=4, data=data)
    assert go.moments(result.sde, EXIT, go.FEM()).mean == pytest.approx(5.49661e8, rel=0.03)


@pytest.mark.parametrize("model, budget", [(go.MLP(1, (8,)), 4), (go.Parametric(lambda k, x: k * x @ x, 1.0), 60)])
def test_a_far_off_result_is_flagged(model, budget):
    with pytest.warns(go.AccuracyWarning, match="may be far off|last good surrogate"):
        go.refine(go.Overdamped(model, 5.0), well(0.0, 5.0), EXIT, go.FEM(), budget=budget, rounds=2)


def test_energies_are_fitted():
    """Forces at the wells' floors and on the top are zero, so only the energies show the barrier's height."""
    data = go.Dataset([-1, 0, 1], np.zeros(3), [7.0, 9.0, 7.0])
    scaled = go.Overdamped(go.Parametric(lambda height, x: height * (x @ x - 1) ** 2, 1.0))
    assert refit(scaled, [data], 20).potential.params == pytest.approx(2.0, rel=1e-4)


def test_a_chance():
    goal = go.HitsBefore(go.Interval(0.8, np.inf), go.Interval(-np.inf, -0.8), x0=-0.3)
    result = go.refine(NETWORK, well_force, goal, go.FEM(), **QUICK)
    x = np.linspace(-0.8, 0.8, 1601)
    resistance = cumulative_trapezoid(np.exp((x**2 - 1) ** 2 + (x + 1) ** 3 / 6), x, initial=0)
    assert go.moments(result.sde, goal, go.FEM()).mean == pytest.approx(resistance[500] / resistance[-1], rel=0.01)
