import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from cases import EXIT, WELL_VALUES, well, well_data, well_force

import gosde_nb as go
from gosde_nb.learning.training import minibatch
from gosde_nb.losses.matching import force_curvature
from gosde_nb.losses.observations import of_dataset

pytestmark = pytest.mark.filterwarnings("ignore:fit has not converged")  # many fits here are cut short on purpose

DATA, LOSS = well_data(), go.GoalOriented(EXIT, go.MonteCarlo(20, 4e-3), 50)


def test_two_goals_with_minibatches():
    other = go.GoalOriented(go.FirstExit(go.Interval(-np.inf, 0), -1), go.MonteCarlo(20, 4e-3), 5)
    result = go.fit(well(0.2), LOSS + 2 * other, DATA, batch_size=16, steps=150)
    assert result.sde.potential.theta == pytest.approx(0.5, abs=0.01)
    assert {"loss", "mean", "second", "H", "G1", "G2", "mean_1"} <= set(result.history)
    assert all(len(values) == 150 for values in result.history.values())


def test_reverse_fit_hands_back_its_forces():
    loss = go.GoalOriented(EXIT, LOSS.solver, 50, "reverse", "stopped", samples=20)
    calls = []
    result = go.fit(well(0.3), loss, reference=lambda x: calls.append(x) or well_force(x), steps=100)
    assert result.sde.potential.theta == pytest.approx(0.5, abs=0.02)
    assert result.reference_calls == len(calls) == len(result.data)


def test_plain_descent_and_the_tolerances():
    curvature = 2 * np.mean((DATA.states + 1) ** 4)
    options = {"optimizer": optax.sgd(0.5 / curvature), "steps": 100}
    result = go.fit(well(1.5), go.ForceMatching(), DATA, parameter_tolerance=0.01, **options)
    assert result.sde.potential.theta == pytest.approx(0.5 + 2.0**-7) and "parameter_tolerance" in result.reason
    result = go.fit(well(1.5), go.ForceMatching(), DATA, loss_tolerance=1e-3, **options)
    drops = -np.diff(result.history["loss"])
    assert drops[-2] > 1e-3 > drops[-1] and "loss_tolerance" in result.reason


def test_units_do_not_matter():
    """Lengths of 1e-10 and energies of 1e-20 give the same fit."""
    small = go.Dataset(1e-10 * DATA.states, 1e-10 * DATA.forces)
    losses = [
        go.fit(go.Overdamped(go.MLP.for_data(d)), go.ForceMatching(), d, steps=100).history["loss"]
        for d in (DATA, small)
    ]
    assert losses[1] * 1e20 == pytest.approx(losses[0], rel=1e-4) and losses[0][-1] < 0.8 * losses[0][0]


def test_an_equinox_module_trains_and_saves(tmp_path):
    sde = go.SDE(eqx.nn.MLP(1, 1, 8, 1, jax.nn.tanh, key=jax.random.key(0)), 1)
    result = go.fit(sde, go.ForceMatching(), DATA, steps=50)
    assert result.history["loss"][-1] < result.history["loss"][0]
    go.save(tmp_path / "fit", result)
    assert eqx.tree_equal(go.load(tmp_path / "fit", like=sde).sde, result.sde)


def stop_at(last, error):
    def callback(step, sde):
        if step == last:
            raise error

    return callback


def test_ctrl_c_keeps_the_result():
    with pytest.warns(go.AccuracyWarning, match="interrupted"):
        result = go.fit(well(0.2), go.ForceMatching(), DATA, batch_size=20, callback=stop_at(7, KeyboardInterrupt))
    assert len(result.history["loss"]) == 7 and result.sde.potential.theta > 0.25


@pytest.mark.parametrize("loss", [LOSS, go.GoalOriented(EXIT, go.FEM(), 50)])
def test_resume_after_a_kill(tmp_path, loss):
    options = {"steps": 25, "batch_size": 16, "checkpoint": tmp_path / "run"}
    with pytest.raises(SystemExit):
        go.fit(well(0.2), loss, DATA, callback=stop_at(17, SystemExit), **options)
    seen, unbroken = [], go.fit(well(0.2), loss, DATA, steps=25, batch_size=16)
    assert eqx.tree_equal(
        go.fit(well(0.2), loss, DATA, callback=lambda step, _: seen.append(step), **options), unbroken
    )
    assert seen[0] == 10
    assert eqx.tree_equal(go.fit(well(0.2), loss, DATA, **options), unbroken)
    with pytest.raises(ValueError, match="another problem.*data"):
        go.fit(well(0.2), loss, DATA[1:], **options)
    with pytest.raises(ValueError, match="another problem.*key"):
        go.fit(well(0.2), loss, DATA, key=1, **options)


def test_checkpoint_knows_the_optimizer(tmp_path):
    def run(rate):
        return go.fit(
            well(0.2), go.ForceMatching(), DATA, steps=2, optimizer=optax.adam(rate), checkpoint=tmp_path / "run"
        )

    assert eqx.tree_equal(run(0.1), run(0.1))
    with pytest.raises(ValueError, match="optimizer"):
        run(0.2)


def test_one_optimizer_resumes_its_own_run(tmp_path):
    """This schedule rewrites its settings when it is first called."""
    options = {"optimizer": optax.sgd(optax.cosine_decay_schedule(0.01, 5)), "steps": 2, "checkpoint": tmp_path / "run"}
    assert eqx.tree_equal(*(go.fit(well(0.2), go.ForceMatching(), DATA, **options) for _ in range(2)))


def test_a_checkpoint_knows_the_reference(tmp_path):
    """Both a function and a system read the tilt from outside."""
    tilt = [0.5]
    loss = go.GoalOriented(EXIT, LOSS.solver, 50, "reverse", "stopped", samples=20)
    references = [
        lambda x: well_force(x) - (tilt[0] - 0.5) * (x + 1) ** 2,
        go.Overdamped(lambda x: go.DoubleWell(tilt[0])(x)),
    ]
    for i, reference in enumerate(references):
        options = {"reference": reference, "steps": 2, "checkpoint": tmp_path / str(i)}
        tilt[0] = 0.5
        assert eqx.tree_equal(go.fit(well(0.3), loss, **options), go.fit(well(0.3), loss, **options))
        tilt[0] = 0.0
        with pytest.raises(ValueError, match="differs in reference"):
            go.fit(well(0.3), loss, **options)


def test_a_checkpoint_in_format_1_resumes(tmp_path):
    """Release 0.1.0 wrote the fixture at step 10. Its unbroken run ended at 0.34683, after 400 calls."""
    x = np.arange(-6, 5) / 4
    loss = go.ForceMatching() + 0.01 * go.GoalOriented(EXIT, LOSS.solver, 50, "reverse", "stopped", samples=20)
    calls = []
    result = go.fit(
        well(0.25),
        loss,
        go.Dataset(x, well_force(x)),
        reference=lambda x: calls.append(x) or well_force(x),
        steps=20,
        batch_size=8,
        checkpoint=shutil.copy(Path(__file__).parent / "fixtures" / "fit_checkpoint_1.npz", tmp_path),
    )
    assert result.sde.potential.theta == pytest.approx(0.34683, abs=1e-3)
    assert (result.reference_calls, len(calls)) == (400, 200 + 3)


OPTIMIZERS = {
    "L-BFGS": optax.lbfgs(),
    "backtracking": optax.chain(optax.sgd(1.0), optax.scale_by_backtracking_linesearch(15)),
    "MultiSteps": optax.MultiSteps(optax.sgd(0.05), 2),
    "a key": optax.noisy_sgd(0.05, 1e-6, key=0),
    "lookahead": optax.lookahead(optax.sgd(0.05), 3, 0.5),
    "half precision": optax.sgd(0.05, momentum=0.2, accumulator_dtype=jnp.bfloat16),
    "Polyak": optax.polyak_sgd(),
    "sharpness": optax.contrib.sam(optax.sgd(0.05), optax.sgd(0.01), opaque_mode=True),
}


@pytest.mark.parametrize("optimizer", OPTIMIZERS.values(), ids=OPTIMIZERS)
def test_any_optimizer_fits_and_resumes(tmp_path, optimizer):
    def run(**options):
        return go.fit(well(0.2), go.ForceMatching(), DATA, optimizer=optimizer, steps=20, **options)

    unbroken = run()
    assert unbroken.sde.potential.theta == pytest.approx(0.5, abs=0.01)
    with suppress(SystemExit):  # a line search may have finished by then
        run(checkpoint=tmp_path / "run", callback=stop_at(12, SystemExit))
    assert eqx.tree_equal(run(checkpoint=tmp_path / "run"), unbroken)


def test_a_line_search_steps_back_from_a_failure():
    """The loss is NaN for k < 0, where the first trial lands. Once k is found, the fit ends by itself."""
    sde = go.Overdamped(go.Parametric(lambda k, x: jnp.sqrt(k) * x @ x, 0.5))
    optimizer = OPTIMIZERS["L-BFGS"]
    result = go.fit(sde, go.ForceMatching(), go.Dataset([1.0], [-1.0]), optimizer=optimizer, steps=50)
    assert result.sde.potential.params == pytest.approx(0.25) and "line search" in result.reason


def test_a_line_search_on_a_mesh():
    loss = go.ObservableMatching(EXIT, go.FEM(), measured=WELL_VALUES[0.5][0])
    result = go.fit(well(0.2), loss, optimizer=OPTIMIZERS["L-BFGS"], loss_tolerance=1e-8)
    assert result.sde.potential.theta == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("tolerance", ["parameter_tolerance", "loss_tolerance"])
def test_gathering_gradients_is_not_convergence(tolerance):
    result = go.fit(well(0.2), go.ForceMatching(), DATA, optimizer=OPTIMIZERS["MultiSteps"], **{tolerance: 1e-6})
    assert result.sde.potential.theta == pytest.approx(0.5, abs=0.01) and tolerance in result.reason


@pytest.mark.parametrize("optimizer", ["adam", optax.adam, optax.contrib.sophia(0.01)])
def test_what_is_no_optimizer_is_refused(optimizer):
    with pytest.raises(TypeError, match="optimizer"):
        go.fit(well(0.2), go.ForceMatching(), DATA, optimizer=optimizer)


def test_each_fit_sees_the_functions_as_they_are_and_traces_them_once():
    """One step of descent on the loss (k × scale − 1)², from k = 0, gives k = 2 × rate × scale."""
    outside = {"scale": 1.0, "rate": 0.1, "traces": 0}

    def drift(k, x):
        outside["traces"] += 1
        return k * outside["scale"] * x

    optimizer = optax.sgd(lambda step: outside["rate"])
    problem = go.SDE(go.Parametric(drift, 0.0), 1.0), go.ForceMatching(), go.Dataset([1.0], [1.0])
    for outside["scale"], outside["rate"] in [(1.0, 0.1), (2.0, 0.1), (2.0, 0.05)]:
        found = go.fit(*problem, optimizer=optimizer, steps=1).sde.drift.params
        assert found == pytest.approx(2 * outside["rate"] * outside["scale"])
    traces = []
    for steps in (30, 60):
        outside["traces"] = 0
        go.fit(*problem, optimizer=optimizer, steps=steps)
        traces.append(outside["traces"])
    assert traces[0] == traces[1]


def test_fits_in_threads_leave_the_warning_filters_alone():
    def run(key):
        return go.fit(well(0.2), LOSS, DATA, steps=3 + 3 * key, key=key, progress=False)

    alone = run(0)
    before = list(warnings.filters), warnings.showwarning
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(run, range(3)))
    assert (list(warnings.filters), warnings.showwarning) == before and eqx.tree_equal(results[0], alone)


def test_minibatches_without_an_energy():
    energies = np.where(np.arange(40) % 13 == 0, DATA.energies, np.nan)
    sparse = go.Dataset(DATA.states, DATA.forces, energies)
    result = go.fit(well(0.2), go.EnergyMatching(centered=False), sparse, batch_size=5, optimizer=optax.sgd(0.05))
    assert result.sde.potential.theta == pytest.approx(0.5, abs=1e-4) and (result.history["loss"] == 0).any()
    with pytest.raises(ValueError, match="energies is None"):
        go.fit(well(0.2), go.EnergyMatching(), go.Dataset(DATA.states, DATA.forces), batch_size=5)


def test_each_step_has_its_own_paths_and_batch():
    still = go.fit(well(0.2), LOSS, DATA, optimizer=optax.sgd(0.0), steps=3, batch_size=16)
    assert len(set(still.history["mean"])) == len(set(still.history["H"])) == 3
    first, second = np.concatenate([minibatch(np.arange(10), 4, 0, step) for step in range(6)]).reshape(2, 12)
    assert set(first) == set(second) == set(range(10)) and (first != second).any()


def test_a_failed_step_returns_the_last_good_parameters():
    """Descent on (2√k + 1)² leaves k > 0, beyond which it is NaN. The last step is checked like the others."""
    sde = go.Overdamped(go.Parametric(lambda k, x: jnp.sqrt(k) * x @ x, 1.0))
    with pytest.warns(go.AccuracyWarning, match="last good parameters"):
        result = go.fit(sde, go.ForceMatching(), go.Dataset([1.0], [1.0]), optimizer=optax.sgd(0.1), steps=2)
    assert result.sde.potential.params == pytest.approx(0.4) and "step 2 failed" in result.reason


def test_other_losses_default_to_adam_with_cosine_decay():
    adam = optax.adam(optax.cosine_decay_schedule(0.01, 30), eps=1e-12)
    loss = go.RelativeEntropyRate()
    ours, theirs = (go.fit(well(0.45), loss, DATA, steps=30, optimizer=each) for each in (None, adam))
    assert ours.sde.potential.theta == pytest.approx(theirs.sde.potential.theta, rel=1e-6)


def test_lookahead_keeps_its_slow_copy():
    """Three steps shrink the error by r³, and the slow copy then goes half of the way."""
    shrink = 1 - 0.05 * 2 * np.mean((DATA.states + 1) ** 4)
    result = go.fit(well(1.5), go.ForceMatching(), DATA, optimizer=OPTIMIZERS["lookahead"], steps=6)
    assert result.sde.potential.theta == pytest.approx(0.5 + ((1 + shrink**3) / 2) ** 2)


def test_many_rows_share_their_curvature():
    """A network's is taken on pooled rows. Sets of 5,000 rows are not pooled, so their mean is the exact matrix."""
    x = np.random.default_rng(0).uniform(-2, 2, (15_000, 1))
    data, sde = go.Dataset(x, -(x**3)), go.Overdamped(go.MLP(1, (4,)))
    whole, *parts = (force_curvature(sde, of_dataset(each)) for each in (data, data[::3], data[1::3], data[2::3]))
    exact = np.mean([each.matrix for each in parts], axis=0)
    assert np.abs(whole.matrix - exact).max() < 1e-3 * exact.max() and whole.equations == len(x)
