"""The stored results of the studies are those of today's code."""

from pathlib import Path

import numpy as np
import pytest

import gosde_nb as go
from gosde_nb._core.archives import write_archive
from gosde_nb.studies import runner as study_runner
from gosde_nb.studies.runner import STUDIES

RESULTS = Path(__file__).parent.parent / "nbs" / "results"


@pytest.mark.parametrize("name", STUDIES)
def test_results_are_complete_and_have_todays_settings(name):
    stored = go.load(RESULTS / f"{name}.npz")
    assert stored["settings"] == STUDIES[name].settings and list(stored["trials"]) == STUDIES[name].trials
    assert "jax" in stored["versions"]


@pytest.mark.parametrize(
    "name, trial",
    [
        ("gaussian-mixture", ("apart", "goal reverse", 0)),
        ("gaussian-mixture", ("apart", "rate forward", 1)),
        pytest.param("muller-brown", ("paper", "B", "goal", 0), marks=pytest.mark.heavy),
        ("muller-brown", ("paper", "B", "energy", 1)),
    ],
)
def test_first_iterations_match(name, trial):
    """Another processor rounds differently. That moves a few float32 paths, each worth up to 1% of a second moment,
    and one changed sample shifts every later row of a set. Only the start's score involves no sampling."""
    stored = go.load(RESULTS / f"{name}.npz")["trials"][trial]
    trained = STUDIES[name].train(trial, steps=3)
    assert trained["history"]["loss"] == pytest.approx(stored["first losses"], rel=0.05)
    means = STUDIES[name].score(trial, trained)["mean"]
    assert means[0] == pytest.approx(stored["mean"][0], rel=2e-3)
    assert means[np.isfinite(means)] == pytest.approx(stored["mean"][: np.isfinite(means).sum()], rel=0.05)


def test_double_well_matches():
    stored = go.load(RESULTS / "double-well.npz")["trials"][(0.25,)]
    for name, value in STUDIES["double-well"].score((0.25,), {}).items():
        assert stored[name] == pytest.approx(
            value, rel=1e-4
        )  # each mesh is good to 1e-6, and one score is a difference


def test_a_finished_trial_is_not_run_again(tmp_path):
    first = study_runner.run_trial("double-well", (0.25,), tmp_path)
    (file,) = tmp_path.iterdir()
    write_archive(file, go.load(file) | {"seconds": -1.0})
    assert study_runner.run_trial("double-well", (0.25,), tmp_path) == first | {"seconds": -1.0}
