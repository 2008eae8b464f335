"""`rate` with a baseline, on the cases and keys of `reactions.py`, which has the same runs with none."""

from functools import partial
from typing import Any

from ase.calculators.emt import EMT
from ase.calculators.lj import LennardJones
from exits import cases
from reactions import rows
from recording import run

from gosde_nb.cli.words import named_calculator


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


def useless() -> list[Any]:
    return rows(cases("solids/Au_on*", "solids/Cu_along*", "solids/Pt_on*", "molecules/*_hcn"), baseline=USELESS)


if __name__ == "__main__":
    run("baselines", [soft_hops, harmonic_reactions, true_reactions, useless])
