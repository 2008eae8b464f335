"""The files for other codes, read as those codes would read them."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, fcc100, molecule
from ase.calculators.emt import EMT
from test_two_reactants import far_from, xtb

import gosde_nb as go
from gosde_nb.cli.commands import main

EXAMPLES = Path(__file__).parent.parent / "examples"


def constants_in(folder, kelvin):
    """By equation, in 1/s or cm³/s."""
    cantera = pytest.importorskip("cantera")
    gas = cantera.Solution(str(folder / "kinetics.yaml"))
    gas.TP = kelvin, 1e5
    return {
        each.equation: k * (1e6 / cantera.avogadro) ** (sum(each.reactants.values()) - 1)
        for each, k in zip(gas.reactions(), gas.forward_rate_constants)
    }


@pytest.mark.heavy
def test_cantera_gives_both_directions_back(tmp_path):
    xtb()
    files = [str(EXAMPLES / "ethene_and_hf.xyz"), "--product", str(EXAMPLES / "ethyl_fluoride.xyz")]
    flags = "--calculator tblite --temperature 500,700,1000 --harmonic --output"
    assert main(["rate", *files, *flags.split(), str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["rate_per_s"] is None and summary["activation"]["saddle_frequencies_per_cm"][0] < -1200
    for row in summary["temperatures"]:
        ours = {"C2H4 + HF => C2H5F": row["rate_cm3_per_s"]}
        ours["C2H5F => C2H4 + HF"] = row["channels"][0]["reverse_rate_per_s"]
        assert constants_in(tmp_path, row["temperature_K"]) == pytest.approx(ours, rel=0.01, abs=0)


@pytest.mark.heavy
def test_cantera_takes_ions(tmp_path):
    bromide = molecule("CH3Cl")
    bromide.symbols[1] = "Br"
    bromide.set_distance(0, 1, 1.95, fix=0)
    start, product = far_from(bromide, Atoms("Cl")), far_from(molecule("CH3Cl"), Atoms("Br"))[[0, 5, 2, 3, 4, 1]]
    options = {"calculator": xtb(), "charge": -1, "harmonic": True, "folder": tmp_path, "progress": False}
    with pytest.warns(go.AccuracyWarning, match="upper bound"):  # Its saddle lies far below the reactants.
        result = go.rate(start, [300, 400], product=product, **options)
    assert "NOT RELIABLE" in (tmp_path / "kinetics.yaml").read_text()
    found = constants_in(tmp_path, 300)["CH3Br + Cl- => Br- + CH3Cl"]
    assert found == pytest.approx(result.rate_cm3_per_s, rel=1e-3, abs=0)


def test_the_events_add_up_to_the_rate_and_the_diffusion_coefficient(tmp_path):
    slab = fcc100("Cu", size=(3, 3, 1), vacuum=6)
    add_adsorbate(slab, "Ag", 1.9, "hollow")
    result = go.rate(slab, [300, 400], calculator=EMT(), free=[-1], harmonic=True, folder=tmp_path, progress=False)
    with open(tmp_path / "events.csv") as file:
        rows = [row for row in csv.DictReader(file) if float(row["temperature_K"]) == 300]
    rates, *moves = (np.array([float(row[name]) for row in rows]) for name in ("rate_per_s", "dx", "dy"))
    assert {(row["atom"], row["element"], row["to_well"], row["other_moves"]) for row in rows} == {("9", "Ag", "0", "")}
    assert sorted(zip(*np.round(np.array(moves) / (slab.cell[0, 0] / 3)))) == [(-1, 0), (0, -1), (0, 1), (1, 0)]
    assert rates.sum() == pytest.approx(result.rate_per_s) and not (tmp_path / "kinetics.yaml").exists()
    spreading = 1e-12 * rates @ np.sum(np.square(moves), axis=0) / 4
    assert spreading == pytest.approx(result.arrhenius.diffusion[0].coefficient, rel=0.03)
