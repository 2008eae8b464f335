"""`rate` with a product or a saddle, on a folder of cases: CASES=FOLDER python benchmarks/reactions.py [SECTION...]

The folder holds `molecules/*.extxyz` and `solids/*.extxyz`. Each file has three frames: the start, the saddle and the
product. The first states `calculator` (emt or tblite), `temperature_K`, `barrier_eV`, `harmonic_rate_per_s` over that
one saddle, and for a molecule `charge`. Each run has a process of its own, so its time includes imports and compiling.
"""

import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest import mock

import ase.io
import numpy as np
import structures
from ase.build import add_adsorbate, fcc100
from ase.calculators.emt import EMT
from exits import as_given, cases, command
from recording import RESULTS, run

import gosde_nb as go
from gosde_nb.atoms.surrogate import Call, Surrogate
from gosde_nb.cli.words import named_calculator
from gosde_nb.rates import stages
from gosde_nb.rates.correction import log_mean_exp
from gosde_nb.rates.sampling import sampling

SAME_SADDLE = 0.01  # eV
LOOSE = 0.06  # the tolerance for a molecule's true rate


def one_run(file: Path, end: str, key: int, options: dict[str, Any]) -> dict[str, Any]:
    start, saddle, product = ase.io.read(file, ":")
    known = start.info
    atoms = as_given(start, 0.01, 2 * key)
    atoms.calc = named_calculator(known["calculator"], {})
    far = as_given(product, 0.01, 2 * key + 1, True) if end == "product" else as_given(saddle, 0.05, 2 * key + 1, True)
    kelvin = options.pop("cooling", 1.0) * known["temperature_K"]
    with warnings.catch_warnings(action="ignore", category=go.AccuracyWarning):
        result = go.rate(atoms, kelvin, key=key, progress=False, **{end: far}, **options)
    row = {"case": file.stem, "atoms": len(atoms), "key": key, "calls": result.calls, "status": result.status}
    row |= {"seconds": time.process_time(), "reliable": result.reliable, "right": False}
    if result.channels:
        channel = result.channels[0]
        cooled = np.exp(
            -known["barrier_eV"] * (go.beta_from_kelvin(kelvin) - go.beta_from_kelvin(known["temperature_K"]))
        )
        row |= {"rate": result.rate_per_s, "interval": result.rate_interval_per_s, "transmission": channel.transmission}
        row |= {"right": bool(abs(channel.barrier - known["barrier_eV"]) < SAME_SADDLE), "copies": channel.copies}
        row |= {"barrier_error": channel.barrier - known["barrier_eV"]}
        row |= {"over_harmonic": 1e12 * channel.rate / channel.copies / known["harmonic_rate_per_s"] / cooled}
    return row


FRESH_CALLS = 1000
LONG_AIM = 0.02  # the standard error of the truth's sampling


def with_truth(file: Path, end: str, key: int, options: dict[str, Any]) -> dict[str, Any]:
    """A run, and then the truth: its last model, sampled far longer and corrected by calls that it has never seen."""
    with mock.patch.object(stages, "true_weights", wraps=stages.true_weights) as spy:  # type: ignore[attr-defined]
        row = one_run(file, end, key, options)
    well, top = spy.call_args.args[0]
    dynamics = top.dynamics
    with mock.patch.multiple(sampling, KEPT=FRESH_CALLS // 2, FEWEST_STEPS=30):
        sampled = sampling.sampled_rate(well.walkers, top.walkers, LONG_AIM, np.random.default_rng([key, 1]))
    start = ase.io.read(file, 0)
    atoms = as_given(start, 0.01, 2 * key)
    reference = go.ASEReference(atoms, calculator=lambda: named_calculator(start.info["calculator"], {}))
    errors = [
        [reference.results(x)["energy"] for x in states] - own for states, own in zip(sampled.states, sampled.energies)
    ]
    (in_well, first), (on_top, second) = (log_mean_exp(-each / dynamics.kT) for each in errors)
    truth = 1e12 * np.exp(sampled.log_rate + on_top - in_well)
    return row | {"truth": truth, "truth_stderr": np.linalg.norm([sampled.stderr, first, second])}


def rows(files: list[Path], end: str = "product", keys: Any = (0,), work: Any = one_run, **options: Any) -> list[Any]:
    found = []
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for file, key in ((file, key) for key in keys for file in files):
            own = options if options.get("harmonic") or file.parent.name == "solids" else options | {"tolerance": LOOSE}
            found.append(pool.submit(work, file, end, key, own).result())
            print(found[-1], flush=True)
    return found


def from_products() -> list[Any]:
    return rows(cases("molecules/*"), harmonic=True)


def from_saddles() -> list[Any]:
    return rows(cases("molecules/*"), "saddle", harmonic=True)


def hops() -> list[Any]:
    return rows(cases("solids/*"))


def reactions() -> list[Any]:
    return rows(cases("molecules/birkholz*"))


def quick_cases() -> list[Path]:
    """Those that can be repeated often: their first runs took under 40 s."""
    names = "c2no2 cpht cycbut h2co hcn Au_on_Ni100 CuNi_alloy_100 Cu_along_Cu110 Pt_on_Pd111".split()
    return cases(*(f"*/*{name}" for name in names))


def truths() -> list[Any]:
    return rows(quick_cases(), keys=[100], work=with_truth)


def repeats() -> list[Any]:
    return rows(quick_cases(), keys=range(1, 4))


def cold() -> list[Any]:
    """At a fifth of their temperature, where the harmonic rate is nearly the true one."""
    return rows(cases("solids/*_alloy_*", "molecules/*_cpht"), cooling=0.2)


def figures(result: Any) -> dict[str, Any]:
    return {
        "time_ps": result.time_ps,
        "interval": result.time_interval_ps,
        "calls": result.calls,
        "reliable": result.reliable,
    }


def hopped(atoms: Any, atom: int, move: Any) -> Any:
    product = atoms.copy()
    product.positions[atom] += move
    return product


def hot() -> dict[str, Any]:
    """With a friction of 10/ps, as in the direct dynamics of `exits.py`."""
    options: dict[str, Any] = {"calculator": EMT, "friction": 10, "progress": False}
    crystal, slab = structures.UNRELAXED["vacancy"](), structures.UNRELAXED["pt111"]()
    silver = fcc100("Cu", size=(2, 2, 1), vacuum=6)
    add_adsorbate(silver, "Ag", 1.8, "hollow")
    hcp = hopped(slab, -1, (slab.cell[0] + slab.cell[1]) / 12)
    return {
        "silver": [figures(go.rate(silver, 1100, product=hopped(silver, -1, silver.cell[0] / 2), free=[4], **options))],
        "pt111": [figures(go.rate(start, 400, product=end, **options)) for start, end in ((slab, hcp), (hcp, slab))],
        "vacancy": [figures(go.rate(crystal, 700, product=hopped(crystal, 0, -crystal.positions[0]), **options))],
    }


def dft_like() -> dict[str, Any]:
    """It needs chgnet."""
    slab = structures.adatom(fcc100, "Cu", 3.62, (3, 3, 3), "hollow", 2)
    result = go.rate(
        slab, 500, product=hopped(slab, -1, slab.cell[0] / 3), calculator=structures.chgnet, progress=False
    )
    return figures(result) | {"barrier": result.barrier_eV, "seconds": time.process_time()}


def growth() -> list[Any]:
    """The model's cost on shaken aluminium, without compiling: a force in µs an atom, and a fit to 100 calls in s."""
    found, random = [], np.random.default_rng(0)
    for repeats in (2, 3, 6):
        surrogate = Surrogate(go.AtomicPotential(crystal := structures.crystal_with_vacancy(repeats)))
        states = surrogate.structure.x0 + 0.1 * random.normal(size=(101, 3 * len(crystal)))
        surrogate(states)
        surrogate.add(Call(states[0], 0.0, 0 * states[0]))
        clock = [time.process_time()]
        surrogate(states[1:])
        clock.append(time.process_time())
        for x in states[1:]:  # The values do not affect the time.
            surrogate.add(Call(x, 0.0, random.normal(size=len(x))))
        surrogate.fit()
        force, fit = np.diff([*clock, time.process_time()])
        found.append({"atoms": len(crystal), "force": 1e4 * force / len(crystal), "fit": fit})
    return found


def first_example() -> dict[str, Any]:
    """The README's command."""
    examples = RESULTS.resolve().parent.parent / "examples"
    flags = f"--product {examples / 'ethene_and_hf.xyz'} --calculator tblite --temperature 500"
    (row,) = command(ase.io.read(examples / "ethyl_fluoride.xyz"), flags, figure="ethyl_fluoride.png")
    return {name: row[name] for name in ("printed", "seconds", "calls", "reliable")}


if __name__ == "__main__":
    on_cases = [from_products, from_saddles, hops, reactions, truths, repeats, cold]
    run("reactions", [*on_cases, hot, dft_like, growth, first_example])
