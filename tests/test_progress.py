"""One bar in a notebook, and little in a log file."""

from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest
from nbclient import NotebookClient

import gosde_nb as go
from gosde_nb._core import display

NESTED = """
from gosde_nb._core.display import progress_bar

with progress_bar(True, total=50, desc="refine", mininterval=0) as outer:
    for _ in range(50):
        with progress_bar(True, desc="solver", leave=False, mininterval=0) as inner:
            inner.update(1000)
        outer.update()
"""


@pytest.fixture(autouse=True)
def bars_on(monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)


def test_a_notebook_shows_one_bar():
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(NESTED)])
    NotebookClient(notebook, resources={"metadata": {"path": Path(__file__).parent.parent}}).execute()
    (output,) = notebook.cells[0].outputs
    line = output.data["text/plain"]
    assert line.startswith("refine: 100%") and "50/50" in line
    assert "solver" not in line


def test_a_short_run_logs_its_last_line(capsys):
    exec(NESTED, {})
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("refine: 100% 50/50")


def test_ten_hours_log_a_few_lines(capsys, monkeypatch):
    minute = 0
    monkeypatch.setattr(display, "time", SimpleNamespace(monotonic=lambda: 60.0 * minute))
    with display.progress_bar(True, desc="refine"), display.progress_bar(True, desc="solver", leave=False) as inner:
        while minute < 600:
            minute += 1
            inner.refresh()
    lines = capsys.readouterr().err.splitlines()
    assert 20 < len(lines) < 35
    assert all(line.startswith("refine") and "solver" in line for line in lines[:-1])


def test_a_fit_that_converges_early_fills_its_bar(capsys):
    data = go.Dataset([-1.0, 0.0, 1.0], [0.0, -0.5, -2.0])
    steps = len(go.fit(go.Overdamped(go.DoubleWell(0.2)), go.ForceMatching(), data, steps=500).history["loss"])
    assert steps < 100 and capsys.readouterr().err.splitlines()[-1].startswith(f"fit: 100% {steps}/{steps}")


def test_a_hidden_bar_writes_nothing(capsys):
    assert list(display.progress_bar(False, iterable=range(3))) == [0, 1, 2]
    assert capsys.readouterr().err == ""
