"""A small hop, and a way to run `gosde rate` on it with any calculator, for a few calls."""

import sys
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest
from ase.build import add_adsorbate, fcc100
from ase.calculators.emt import EMT
from ase.constraints import FixAtoms

from gosde_nb.cli.commands import main


def adatom():
    slab = fcc100("Cu", (3, 3, 1), vacuum=6)
    add_adsorbate(slab, "Cu", 1.6, "hollow")
    slab.set_constraint(FixAtoms(range(9)))
    slab.info = {}
    return slab


def hopped(slab):
    after = slab.copy()
    after.positions[-1, 0] += slab.get_distance(0, 1)
    return after


@pytest.fixture(name="rate")
def rate_fixture(tmp_path, monkeypatch, capsys):
    """Runs until `calls` are made. Gives the status, the atoms that the calculator saw, and all that was printed."""
    monkeypatch.chdir(tmp_path)
    adatom().write("start.traj")
    hopped(adatom()).write("product.traj")

    def run(flags="", kind=EMT, calls=np.inf):
        calculate, seen = kind.calculate, []

        def spy(self, atoms, *arguments, **options):
            if len(seen) >= calls:
                raise KeyboardInterrupt
            seen.append(atoms.copy())
            calculate(self, atoms, *arguments, **options)

        module = ModuleType("stand_in")
        module.make = kind
        command = "rate start.traj --product product.traj --calculator stand_in:make --temperature 300 --harmonic"
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, "stand_in", module)
            patch.setattr(kind, "calculate", spy)
            status = main([*command.split(), *flags.split()])
        return SimpleNamespace(status=status, seen=seen, said="".join(capsys.readouterr()))

    return run
