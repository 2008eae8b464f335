"""Run the guides as a reader does, with values changed, and check what they print."""

import json
import re
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import gosde_nb as go

GUIDES = Path(__file__).parent.parent / "nbs" / "12_guides"


def code_cells(name):
    cells = json.loads((GUIDES / f"{name}.ipynb").read_text(encoding="utf-8"))["cells"]
    return [cell | {"source": "".join(cell["source"])} for cell in cells if cell["cell_type"] == "code"]


def run(name, changes=(), slow=False):
    """The guide's variables at its end. Each text to change must stand in it once."""
    code = "\n".join(cell["source"] for cell in code_cells(name) if slow or "#| slow" not in cell["source"])
    for old, new in dict(changes).items():
        assert code.count(old) == 1, old
        code = code.replace(old, new)
    variables = {}
    exec(code, variables)
    return variables


@pytest.mark.parametrize("name", ["../index", *sorted(path.stem for path in GUIDES.glob("*.ipynb"))])
def test_a_reader_meets_no_assert_and_only_public_names(name):
    cells = json.loads((GUIDES / f"{name}.ipynb").read_text(encoding="utf-8"))["cells"]
    sources = ["".join(cell["source"]) for cell in cells]
    shown = "\n".join(source for source in sources if not re.search(r"#\| (hide|echo: false)", source))
    assert not re.findall(r"^\s*(?:assert |(?:from|import) gosde_nb\.).*", shown, re.MULTILINE)
    assert set(re.findall(r"\bgo\.(\w+)", shown)) <= set(go.__all__)


@pytest.mark.parametrize(
    "changes, slow",
    [
        ({"\nbeta = 2.0": "\nbeta = 8", "cold_beta = 20.0": "cold_beta = 40"}, True),
        pytest.param({"\nbeta = 2.0": "\nbeta = 3.0", "budget=120": "budget=100"}, False, marks=pytest.mark.heavy),
        pytest.param({}, True, marks=pytest.mark.heavy),
        pytest.param(
            {"x**4 - 2 * x**2": "x**4 - 2.2 * x**2", "start = -1.0": "start = -1.1", "beta = 20.0": "beta = 15.0"},
            True,
            marks=pytest.mark.heavy,
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:fit has not converged")  # the page says why its first fits are poor
def test_tutorial(changes, slow):
    found = run("01_your_own_system", changes, slow)
    exact, sampled, certificate = found["exact"].mean, found["sampled"], found["certificate"]
    assert abs(sampled.mean - exact) < 4 * sampled.stderr
    assert certificate.reliable and abs(certificate.estimate / exact - 1) < 0.01
    assert len(found["again"].data) == len(found["data"]) + found["refined"].reference_calls
    if slow:
        cold = found["cold_certificate"]
        plt.gcf().canvas.draw()  # a notebook draws the figure, which can fail too
        assert cold.reliable and abs(cold.estimate / found["cold_exact"].mean - 1) < 0.12


@pytest.mark.parametrize(
    "changes",
    [{"barrier = 12.0": "barrier = 11.0", "error = 1.0": "error = 0.5"}, pytest.param({}, marks=pytest.mark.heavy)],
)
def test_channels(changes):
    found = run("08_channels", changes)
    exact, moments, certificate = found["exact"], found["transition"].moments, found["certificate"]
    assert len(found["transition"].channels) == 3
    assert abs(moments.mean - exact) < 4 * moments.stderr < 0.13 * exact
    assert certificate.reliable and np.isclose(certificate.estimate, exact, rtol=0.12)


def test_corrections():
    with warnings.catch_warnings(action="default", category=go.AccuracyWarning):  # the page shows one
        found = run("17_corrections", {"theta = 0.2": "theta = 0.3"})
    assert np.isclose(found["gradient"], found["quotient"], rtol=1e-3)
    assert found["above"] < 0.4 <= found["below"]
    assert np.allclose(found["means"], [3.12, 18.53], atol=0.01)
    assert np.allclose(found["first"], found["second"]) and found["first"].all()
    assert found["sizes"] == [501, 81]


def stored_page(name):
    return "".join(code_cells(name)[-1]["outputs"][0]["data"]["text/markdown"])


def test_the_command_line_page_is_current():
    def flags_and_meanings(page):  # Python versions differ in how they print a flag that has two spellings
        return re.sub(r"(\*\*`--[\w-]+).*?`\*\*", r"\1", page)

    stored, current = stored_page("19_command_line"), run("19_command_line")["page"]
    assert flags_and_meanings(stored) == flags_and_meanings(current), "Store that notebook's outputs again."


def test_the_reference_page_has_every_name():
    assert set(re.findall(r"^### (\w+)", stored_page("18_reference"), re.MULTILINE)) >= set(go.__all__)
