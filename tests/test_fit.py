import equinox as eqx
import jax
import numpy as np
import optax
import pytest
from cases import EXIT, well, well_data, well_force

import gosde_nb as go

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
    assert (
        np.abs(np.diff(result.history["loss"]))[-2:].tolist() > [1e-3] and -np.diff(result.history["loss"])[-1] < 1e-3
    )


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
        result = go.fit(well(0.2), go.ForceMatching(), DATA, callback=stop_at(7, KeyboardInterrupt))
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


def test_checkpoint_knows_the_optimizer(tmp_path):
    def run(rate):
        return go.fit(
            well(0.2), go.ForceMatching(), DATA, steps=2, optimizer=optax.adam(rate), checkpoint=tmp_path / "run"
        )

    assert eqx.tree_equal(run(0.1), run(0.1))
    with pytest.raises(ValueError, match="optimizer"):
        run(0.2)
