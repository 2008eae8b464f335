"""A time from a recorded series: the file, the likelihood, the interval and the command."""

import math
from functools import cache

import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import gosde_nb as go
from gosde_nb.cli.commands import main

ACROSS = go.FirstHit(go.Interval(0.8, np.inf), x0=-1.0)
MESH = go.FEM(tolerance=1e-3)
STEP = 1e-3


def dip(x):
    return 1 - 0.5 * np.exp(-(x**2) / 0.18)


def true_time(height, diffusion=np.ones_like):
    x = np.linspace(-2, 0.8, 20_001)
    rise = cumulative_trapezoid(4 * height * x * (x**2 - 1) / diffusion(x), x, initial=0)
    mass = cumulative_trapezoid(np.exp(-rise) / diffusion(x), x, initial=0)
    return np.trapezoid((np.exp(rise) * mass)[x >= -1], x[x >= -1])


def recorded(height, diffusion=np.ones_like, blur=0.0, coupling=0.0, every=10, records=300, starts=(-1.0, 1.0) * 100):
    """Tracks in a double well, coupled to a slow coordinate that is not recorded."""
    random, seen = np.random.default_rng(0), []
    x = y = np.array(starts)
    for step in range(every * records):
        seen += [x + blur * random.normal(size=len(x))] * (step % every == 0)
        first, second = np.sqrt(2 * STEP) * random.normal(size=(2, len(x)))
        pull = STEP * coupling * (y - x)
        x, y = x - STEP * 4 * height * x * (x**2 - 1) + pull + diffusion(x) ** 0.5 * first, y - pull / 10 + second / 3.2
    return go.Paths(list(np.transpose(seen)), every * STEP)


@cache
def plain():
    return recorded(2, records=100)


def certified(paths, goal=ACROSS, sde=None):
    return go.certify(sde or go.SDE.for_data(paths), paths, goal, MESH)


def assert_holds(found, truth, widest):
    """Within 3.5 standard errors."""
    margin = np.ptp(np.log(found.interval)) / 2
    assert found.reliable and abs(np.log(found.estimate / truth)) < 1.8 * margin and margin < widest


def test_a_varying_noise_and_an_error_of_measurement():
    found = certified(recorded(2.5, dip, blur=0.06))
    assert_holds(found, true_time(2.5, dip), 0.4)
    assert found.measurement_error == pytest.approx(0.06, rel=0.1)
    assert found.sde.sigma(np.zeros(1)) == pytest.approx(1, rel=0.12)
    assert np.ptp(np.log(found.interval)) / 2 < 1.96 / np.sqrt(found.arrivals) and "counted waits" in repr(found)


def test_a_high_barrier_that_no_track_crosses():
    """The stated beta is 5% off, which would move the time by 60%."""
    paths = recorded(10, every=1, records=60, starts=np.linspace(-1.25, 1, 1500))
    found = certified(paths, sde=go.Overdamped(lambda x: 10 * (x[0] ** 2 - 1) ** 2, beta=1.05))
    assert_holds(found, true_time(10), 1.0)
    assert found.arrivals == 0 and found.uncorrected > 1.4 * true_time(10)


def test_a_hidden_coordinate_is_refused():
    with pytest.warns(go.AccuracyWarning, match="has memory"):
        assert not certified(recorded(2, coupling=4.0, records=400, starts=(-1.0, 1.0) * 25)).reliable


def test_a_record_of_one_well_is_refused():
    with pytest.warns(go.AccuracyWarning, match="do not cover|has no mean"):
        assert not certified(recorded(12, every=2, records=100, starts=(-1.0,) * 50)).reliable


def test_the_units_do_not_matter():
    paths = go.Paths([5e-7 + 1e-9 * path for path in plain().states], 1e4 * plain().dt)
    found = certified(paths, go.FirstHit(go.Interval(5.008e-7, np.inf), x0=4.99e-7))
    assert found.interval == pytest.approx(1e4 * np.array(certified(plain()).interval), rel=0.02)


def test_fit_learns_the_noise_and_is_saved(tmp_path):
    result = go.fit(go.SDE.for_data(plain()), go.PathLikelihood(), plain(), progress=False)
    assert "has converged" in result.reason and result.history["loss"][-1] < result.history["loss"][0]
    found = certified(plain(), sde=result.sde)
    go.save(tmp_path / "file", found)
    again = go.load(tmp_path / "file")
    assert repr(again) == repr(found) and go.moments(again.sde, ACROSS, MESH).mean == pytest.approx(
        found.estimate, 0.01
    )


def cubic(c, x):
    return c[0] * x - c[1] * x**3


@pytest.mark.parametrize("loss", [go.ForceMatching(), go.PathLikelihood()])
def test_a_model_of_ones_own_sees_through_joins_and_blur(loss):
    """The error of measurement nearly doubles the drift of the plain steps."""
    paths = go.Paths([np.concatenate(recorded(2, blur=0.06, every=4, records=250).states)], 4 * STEP)
    sde = go.fit(go.SDE(go.Parametric(cubic, np.array([6.0, 6.0])), 2**0.5), loss, paths, progress=False).sde
    assert sde.drift.params == pytest.approx([8, 8], rel=0.15)


def test_a_wrapped_angle():
    """V = cos x, whose well lies on the cut. Both ways round lead to the target."""
    angles = [np.pi]
    for kick in (0.2 * np.random.default_rng(0).normal(size=30_000)).tolist():
        angles.append(angles[-1] + 0.02 * math.sin(angles[-1]) + kick)
    paths = go.Paths([(np.array(angles) + np.pi) % (2 * np.pi) - np.pi], 0.02)
    exit_ = go.FirstExit(go.Interval(0.5, 2 * np.pi - 0.5), x0=3.0)
    truth = go.moments(go.Overdamped(lambda x: jnp.cos(x[0])), exit_, MESH).mean
    assert_holds(certified(paths, go.FirstHit(go.Interval(-0.5, 0.5), x0=3.0)), truth, 0.35)
    with pytest.raises(ValueError, match="periodic"):
        certified(paths)
    with pytest.raises(ValueError, match="give read_paths its period"):
        go.SDE.for_data(go.Paths([paths.states[0] / 3], 0.02))


@pytest.mark.heavy
@pytest.mark.parametrize("row", ["blurred", "gaps"])
def test_two_dimensions(row):
    import series

    found = series.scored(*series.case(2, row, 0))
    assert found["reliable"] and abs(found["error"]) < 1.8 * found["width"] < 1


@pytest.mark.parametrize(
    "states, message",
    [(np.arange(50.0) % 2, "49 steps, too few"), (np.arange(500.0), "no noise"), (np.eye(300, 7), "7 coordinates")],
)
def test_records_that_cannot_be_learned(states, message):
    with pytest.raises(ValueError, match=message):
        go.SDE.for_data(go.Paths([states], 1.0))


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "series.csv").write_text(text, encoding="utf-8")
        paths = go.read_paths(tmp_path / "series.csv", **options)
        return [np.c_[times, states].round(9).tolist() for times, states in zip(paths.times, paths.states)]

    return from_text


@pytest.mark.parametrize(
    "text, options",
    [
        ("time,x\n0,1.5\n1,\n2,2.5\n3,-1", {}),
        ("A run at 300 K\n\nTime [s];Position\ns;nm\n0;1,5\n2;2,5\n3;-1\n", {}),
        (",t,,x\n0,0,,1.5\n1,2,,2.5\n2,3,,-1", {}),
        ("t,x,note\n0,1.5,\n2,2.5,\n3,-1,", {}),
        ("#! FIELDS time phi\n#! SET min_phi -pi\n 0.0 1.5\n 2.0 2.5\n 3.0 -1.0\n", {}),
        ('@ title "x"\n0 1.5\n2 2.5\n3 -1\n', {"time": 0}),
        ("x\n1,5\n\n2,5\n-1\n", {"dt": 1}),
        ("1.5\nnan\n2.5\n-1\n", {"dt": 1}),
        ("frame,x\n0,1.5\n4,2.5\n6,-1", {"dt": 0.5}),
        ("t,x\n3,-1\n2,2.5\n0,1.5", {}),
        ("date,level\n1970-01-01T00:00:00Z,1.5\n1970-01-01 00:00:02,2.5\n1970-01-01 01:00:03+01:00,-1", {}),
    ],
)
def test_forms_of_one_series(read, text, options):
    assert read(text, **options) == [[[0, 1.5], [2, 2.5], [3, -1]]]


def test_tracks_side_by_side_or_end_to_end(read):
    expected = [[[0, 1], [1, 2], [2, 3]], [[0, 7], [1, 8]]]
    assert read("t,run1,run2\n0,1,7\n1,2,8\n2,3,") == read("t,x\n0,1\n1,2\n2,3\nt,x\n0,7\n1,8") == expected


def test_rounded_times_are_made_even(read):
    (track,) = read("t,x\n" + "\n".join(f"{i / 30:.2f},{i}" for i in range(91)))
    assert np.allclose(np.diff(track, axis=0), [1 / 30, 1])


@pytest.mark.parametrize("seed", range(30))
def test_random_tables_come_back(read, seed):
    random = np.random.default_rng(seed)
    separator, dim = random.choice(list(",;\t |")), random.integers(1, 4)
    tracks = np.concatenate([random.uniform(0.1, 2, (3, 20, 1)).cumsum(1), random.normal(size=(3, 20, dim))], 2).round(
        4
    )
    tracks[:, 1:, 1:][random.random((3, 19, dim)) < 0.05] = np.nan
    rows = [[f"cell{k}", *map(str, tracks[k, i])] for i in range(20) for k in range(3)]
    text = "\n".join(separator.join(row) for row in [["track", "time", *"xyz"[:dim]], *rows])
    text = text.replace("nan", "NA" if separator == " " else "").replace(".", "," if separator == ";" else ".")
    assert read(text) == [track[np.isfinite(track).all(axis=1)].tolist() for track in tracks]


@pytest.mark.parametrize(
    "text, options, message",
    [
        ("x\n1\n2", {}, "the step as dt="),
        ("t,x\n0,1\n1,2", {"dt": 0.1}, "Leave dt out"),
        ("t,x\n0,1\n1,oops\n2,3", {}, "line 3, column 'x'"),
        ("t,x,y\n0,1,2\n1,2,3\n2,3", {}, "line 4 has 2 values"),
        ("t,x\n0,1\n0,2\n1,3\n1,4\n2,5\n2,6", {}, "track="),
        ("1,5\n2,5\n3,5", {"dt": 1}, "decimal comma"),
        ("t;x\n0;1.200\n1;1,5", {}, "one decimal mark"),
        ("t,x\n01/02/2024,1\n02/02/2024,2", {}, "nor a date"),
    ],
)
def test_ambiguous_files_are_refused(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = np.c_[np.tile(plain().times_of(0), len(plain())), np.concatenate(plain().states)]
    np.savetxt("series.csv", table[np.random.default_rng(0).random(len(table)) > 0.1], "%.4f", ",", header="time,x")
    words = "fit series.csv --start -1 --target interval:0.8:inf".split()
    assert main(words) == 0 and "reliable           True" in capsys.readouterr().out
    assert go.moments(go.load("model.npz"), ACROSS, MESH).mean == pytest.approx(true_time(2), rel=0.45)
    assert (tmp_path / "model.png").stat().st_size > 10_000
    assert main([*words, "--beta", "2"]) == 2 and "--beta is for forces" in capsys.readouterr().err
