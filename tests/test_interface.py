"""The public surface: its signatures, its errors, and the command line."""

import dataclasses
import inspect
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cases import BROWNIAN, EXIT, HIT, well, well_data

import gosde_nb as go
from gosde_nb._core.archives import record_classes
from gosde_nb.cli.commands import main

SIGNATURES = Path(__file__).parent / "fixtures" / "signatures.txt"
RESULTS = (
    "Moments",
    "Gradients",
    "LossValue",
    "Divergence",
    "Bounds",
    "Fit",
    "Certificate",
    "Refinement",
    "Transition",
    "Channel",
    "Channels",
    "Arrhenius",
    "Diffusion",
    "Rate",
    "Well",
    "Eyring",
    "Activation",
    "Baseline",
)


def signatures():
    from gosde_nb.solvers.fem.solutions import Solution

    named = {name: getattr(go, name) for name in go.__all__}
    named |= {
        "MLP.for_data": go.MLP.for_data,
        "DistanceMLP.for_data": go.DistanceMLP.for_data,
        "DriftMLP.for_data": go.DriftMLP.for_data,
        "SDE.for_data": go.SDE.for_data,
        "FEM.solve": go.FEM.solve,
        "ReactiveFlux.solve": go.ReactiveFlux.solve,
        "Harmonic.solve": go.Harmonic.solve,
        "Transition.committor": record_classes()["Transition"].committor,
        "AtomicPotential.calculator": go.AtomicPotential.calculator,
        "Dataset.write": go.Dataset.write,
    }
    named |= {
        f"Solution.{n}": getattr(Solution, n)
        for n in ("gradient", "occupation", "sensitivity", "generating_function", "plot")
    }
    for name, value in named.items():
        if not (isinstance(value, type) and issubclass(value, Exception)):
            signature = inspect.signature(value.__init__ if isinstance(value, type) else value)
            bare = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
            name += str(inspect.Signature(bare))
        yield name
    for name in RESULTS:
        yield f"{name}: {', '.join(field.name for field in dataclasses.fields(record_classes()[name]))}"


def test_public_signatures_are_pinned():
    """A line of the fixture may gain optional arguments or fields, and may never lose or reorder any."""
    assert list(signatures()) == SIGNATURES.read_text().splitlines()


def test_import_has_no_side_effects():
    code = (
        "import sys, jax; before = dict(jax.config.values); import gosde_nb; "
        "assert all(jax.config.values[k] == v for k, v in before.items()); "
        "assert not {'matplotlib', 'nbdev', 'fastcore', 'ase', 'optax', 'skfem', 'scipy.special'} & set(sys.modules); "
        "jax.config.update('jax_num_cpu_devices', 2)"  # fails once a backend has started
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: go.moments(well(0.5), HIT, go.FEM()), "x0 has 2 coordinates but the DoubleWell has 1"),
        (
            lambda: go.moments(BROWNIAN, go.FirstHit(HIT.region, (1, 2, 3)), go.FEM()),
            "x0 has 3 coordinates but the Ellipse has 2",
        ),
        (lambda: go.moments(go.SDE(lambda x: x[0], 1), HIT, go.MonteCarlo()), "drift returns shape"),
        (lambda: go.moments(go.SDE(lambda x: x, np.eye(3)), HIT, go.MonteCarlo()), "sigma has shape"),
        (lambda: go.moments(go.Underdamped(go.DoubleWell(0), mass=(1, 2)), EXIT, go.MonteCarlo()), "momenta"),
        (lambda: go.moments(go.DoubleWell(0.5), EXIT, go.FEM()), "sde is .*Overdamped"),
        (lambda: go.moments(well(0.5), EXIT, go.FEM), "solver is"),
        (lambda: go.moments(well(0.5), EXIT, go.MonteCarlo(), key=0.5), "key is 0.5"),
        (lambda: go.gradients(BROWNIAN, EXIT, go.FEM()), "Parametric"),
        (lambda: go.fit(go.Overdamped(go.MLP(2)), go.ForceMatching(), well_data()), "data has 1 coordinates"),
        (lambda: go.fit(well(0.5), go.ForceMatching()), "data is None"),
        (lambda: go.fit(well(0.5), go.RelativeEntropyRate("reverse")), "reference is None"),
        (lambda: go.fit(well(0.5), go.GoalOriented(EXIT, go.FEM(), 1, form="stopped"), well_data()), "Paths"),
        (lambda: go.Dataset([[0, 1]], [[0, np.inf]]), r"forces holds inf at index \[0, 1\]"),
        (lambda: go.GoalOriented(EXIT, go.FEM(), None), "second_moment_bound is None"),
        (lambda: go.RelativeEntropyRate("backward"), "direction is 'backward'"),
        (lambda: go.MonteCarlo(paths=0), "paths is 0"),
        (lambda: go.Interval(2, 1), "lo is 2"),
    ],
)
def test_errors_name_the_argument(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("forces.csv", np.c_[well_data().states, well_data().forces], header="x fx")


@pytest.mark.filterwarnings("ignore:fit has not converged")
def test_command_fits_a_file(table, capsys):
    assert (
        main(
            "fit forces.csv --start -1 --exit interval:-inf:1 --loss goal --time-guess 5 --steps 20 -o out.npz".split()
        )
        == 0
    )
    assert f"mean time: {go.moments(go.load('out.npz'), EXIT, go.FEM()).mean:.4g}" in capsys.readouterr().out
    assert os.path.getsize("out.png") > 10_000


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--target ball:0",
        "--target interval:1:2 --loss goal",
        "--exit ball:0:9 --loss energy",
        "--exit ball:0,0:9 --loss force",
        "--exit ball:0:9 --loss force --beta -1",
        "--exit ball:0:9 --loss force -o no/model",
        "--exit ball:0:9 --loss force -o forces.csv",
    ],
)
def test_mistakes_give_one_line(table, capsys, options):
    assert main(["fit", "forces.csv", *options.split()]) == 2
    lines = [line for line in capsys.readouterr().err.splitlines() if line and not line.startswith("fit:")]
    assert len(lines) == 1 and lines[0].startswith("gosde: error:")
