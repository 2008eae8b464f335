from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gosde_nb._core.keys import generator
from gosde_nb._core.records import changed
from gosde_nb.atoms.atomic_potential import AtomicPotential
from gosde_nb.atoms.calculators import beta_from_kelvin
from gosde_nb.atoms.geometry import laid_on
from gosde_nb.atoms.surrogate import Surrogate
from gosde_nb.problem.earlier_data import VACUUM, gap_along
from gosde_nb.problem.neighbours import neighbours
from gosde_nb.rates.choosing import Side
from gosde_nb.rates.exits.exits import Exit, Point
from gosde_nb.rates.exits.routes import Route, route_over
from gosde_nb.rates.exits.survey import Survey
from gosde_nb.rates.harmonic import Weights, harmonic_weights
from gosde_nb.rates.outcomes import Estimate, Reaction, Status
from gosde_nb.rates.thermal import Weighed
from gosde_nb.rates.verdicts import Verdict
from gosde_nb.rates.wording import named


def out_of_its_box(reaction: Reaction) -> Reaction:
    "A molecule or a cluster with vacuum all round it can turn freely, and is taken for one with no cell."
    boxed = reaction.structure
    free, axes = changed(boxed, pbc=(False,) * 3), np.flatnonzero(boxed.pbc).tolist()
    if not free.drifts or any(gap_along(boxed, axis) < VACUUM for axis in axes):
        return reaction
    with_images, without = (len(neighbours(each, boxed.x0.reshape(-1, 3), VACUUM)[0]) for each in (boxed, free))
    if with_images > without:
        raise ValueError(f"{named('atoms')} is a molecule that lies across its cell's boundary. Move it to the middle.")
    product, saddle, *guesses = (
        None if x is None else laid_on(free, x[None], free.x0)[0]
        for x in (reaction.product, reaction.saddle, *reaction.guesses)
    )
    return reaction._replace(structure=free, product=product, saddle=saddle, guesses=tuple(guesses))


def kT_at(kelvin: float) -> float:
    return 1 / beta_from_kelvin(kelvin)


class Thermal(NamedTuple):
    "What was sampled at one temperature."

    sides: dict[Point, Side]
    weighed: dict[Point, Weighed]
    weights: Weights


class Study:
    "A reaction, its surrogate, and all that is known of it. `left` gives the calls that may still be made."

    def __init__(self, reaction: Reaction, left: Callable[[], int], workers: int) -> None:
        self.reaction = reaction = out_of_its_box(reaction)
        self.left = left
        self.workers = workers
        self.kT = kT_at(max(reaction.temperatures))  # at which the most exits matter
        self.random = generator(reaction.key)
        self.surrogate = Surrogate(AtomicPotential(reaction.structure))
        self.estimate = Estimate(Status.NEEDS_CALLS, "finding the saddle" if reaction.is_aimed else "finding exits")
        self.start: Point | None = None
        self.survey: Survey | None = None
        self.wells: list[Point] = []  # that a defect diffuses among
        self.thermal: dict[float, Thermal] = {}  # by temperature, as are
        self.verdicts: dict[float, Verdict] = {}

    def note(self, **fields: Any) -> None:
        self.estimate = self.estimate._replace(**fields)

    def route(self, kT: float) -> Route:
        if self.survey is not None:
            return self.survey.route(kT)
        return route_over(self.start.exits[0]) if self.start and self.start.exits else Route([], [])

    def exits(self) -> list[Exit]:
        "Of every well that is known."
        wells = [self.start] if self.start else []
        for well in wells:  # which grows
            wells += [each.far for each in well.exits if each.far and each.far not in wells]
        return [each for well in wells for each in well.exits]

    def harmonic(self, kT: float) -> Weights:
        return harmonic_weights(self.surrogate, self.exits(), kT, self.reaction.friction)

    def conclude(self, verdict: Verdict, *temperatures: float) -> None:
        "For those `temperatures`, or for all, unless they have a verdict already."
        for kelvin in temperatures or self.reaction.temperatures:
            self.verdicts.setdefault(kelvin, verdict)

    def stop(self, status: Status, cause: str, *temperatures: float) -> None:
        rough = " The rate so far is the model's harmonic one." * self.route(self.kT).arrives
        self.conclude((status, False, f"The run ended while {self.estimate.stage}.{rough} {cause}"), *temperatures)
