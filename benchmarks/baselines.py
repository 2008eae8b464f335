"""`rate` with a baseline, on the cases and keys of `reactions.py`, which has the same runs with none."""

import os
from functools import partial
from typing import Any

import structures
from ase.build import add_adsorbate, fcc100
from ase.calculators.emt import EMT
from ase.calculators.lj import LennardJones
from exits import cases
from reactions import figures, hopped, rows
from recording import run

import gosde_nb as go
from gosde_nb.cli.words import named_calculator
from gosde_nb.rates.baseline import baseline_report


class Soft(EMT):  # type: ignore[misc]
    """Its barriers are 15% low."""

    def calculate(self, *arguments: Any) -> None:
        super().calculate(*arguments)
        self.results.update({name: 0.85 * value for name, value in self.results.items()})


GFN1 = partial(named_calculator, "tblite", {"method": "GFN1-xTB"})
USELESS = partial(LennardJones, sigma=2.0, epsilon=0.3, rc=5.0, smooth=True)
QUICK_MOLECULES = (
    "molecules/*_c2no2",
    "molecules/*_cpht",
    "molecules/*_cycbut",
    "molecules/*_h2co",
    "molecules/*_hf_eth",
)


def soft_hops() -> list[Any]:
    return rows(cases("solids/*"), baseline=Soft)


def harmonic_reactions() -> list[Any]:
    return rows(cases("molecules/birkholz*"), harmonic=True, baseline=GFN1)


def true_reactions() -> list[Any]:
    return rows(cases(*QUICK_MOLECULES), baseline=GFN1)


def the_same_alone() -> list[Any]:
    return rows(cases(*QUICK_MOLECULES, "molecules/*_hcn"))


def useless() -> list[Any]:
    return rows(cases("solids/Au_on*", "solids/Cu_along*", "solids/Pt_on*", "molecules/*_hcn"), baseline=USELESS)


def espresso() -> Any:
    from ase.calculators.espresso import Espresso, EspressoProfile

    return Espresso(
        profile=EspressoProfile("pw.x", pseudo_dir=os.environ["ESPRESSO_PSEUDO"]),
        pseudopotentials={"Al": "Al.pz-vbc.UPF", "H": "H.pz-vbc.UPF"},
        input_data={"tprnfor": True, "ecutwfc": 12, "occupations": "smearing", "smearing": "mv", "degauss": 0.03},
        kpts=(4, 4, 1),
    )


def network_under_dft() -> dict[str, Any]:
    """H on Al(100), from one bridge to the next. It needs chgnet and Quantum ESPRESSO."""
    slab = fcc100("Al", size=(1, 1, 2))
    add_adsorbate(slab, "H", 1.1, "bridge")
    slab.center(vacuum=4, axis=2)
    options = {"product": hopped(slab, -1, (slab.cell[1] - slab.cell[0]) / 2), "free": [-1], "calculator": espresso}
    plain, helped = (go.rate(slab, 150, baseline=each, progress=False, **options) for each in (None, structures.chgnet))
    printed = baseline_report(helped.baselines[0], helped.barrier_eV)
    return {"plain": figures(plain), "helped": figures(helped), "printed": printed}


if __name__ == "__main__":
    run("baselines", [soft_hops, harmonic_reactions, true_reactions, the_same_alone, useless, network_under_dft])
