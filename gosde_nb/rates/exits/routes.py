from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gosde_nb._core.arrays import Floats
from gosde_nb._core.evaluation import evaluate
from gosde_nb.atoms.graphs import is_molecule
from gosde_nb.atoms.shapes import SAME_SHAPE, squared_gaps
from gosde_nb.landscape.defaults import HOLDING_DEPTH
from gosde_nb.landscape.network import Network
from gosde_nb.problem.regions import Region
from gosde_nb.problem.structures import Structure
from gosde_nb.rates.exits.exits import Exit, Point
from gosde_nb.rates.saddles.crossing import changes_bonds, is_at
from gosde_nb.rates.sampling.regions import Map, composed

GOAL = -1


class Step(NamedTuple):
    "One copy of an exit, between two numbered sites."

    exit: Exit
    start: int
    end: int


class Route(NamedTuple):
    steps: list[Step]
    open: list[Exit]  # those that may lead on to the goal, through a well that has not been searched

    @property
    def arrives(self) -> bool:
        return any(each.end == GOAL for each in self.steps)

    @property
    def exits(self) -> list[Exit]:
        return list(dict.fromkeys(each.exit for each in self.steps))

    def barrier(self, kT: float) -> float:
        "In eV: that of one exit which would be as slow, if all had one prefactor."
        return -kT * self.rates(lambda exit: -exit.barrier / kT)[0]

    def share(self, exit: Exit) -> float:
        "Of the copies of an exit from the start, those that take part."
        return sum(each.exit is exit and not each.start for each in self.steps) / len(exit.maps)

    def rates(self, log_rate: Callable[[Exit], float]) -> tuple[float, dict[Exit, float]]:
        "The log of one over the mean time, and the share of the transitions that leave the start by each exit."
        logs = {exit: log_rate(exit) - np.log(len(exit.maps)) for exit, *_ in self.steps}
        fastest = max(logs[each.exit] for each in self.steps if not each.start)
        size = 1 + max(max(each.start, each.end) for each in self.steps)
        rates = np.exp(np.clip([logs[each.exit] - fastest for each in self.steps], -WIDEST, WIDEST))
        network = Network(np.ones(size), np.zeros((size, size + 1)), np.eye(size)[0])
        np.add.at(network.fluxes, tuple(np.transpose([each[1:] for each in self.steps])), rates)
        onward, flows = network.onward(np.arange(size) == 0), dict.fromkeys(logs, 0.0)
        for step, rate in zip(self.steps, rates):
            flows[step.exit] += rate * onward[step.end] * (not step.start)
        return fastest - float(np.log(network.moment())), {each: flows[each] / sum(flows.values()) for each in flows}


WIDEST = 150.0  # in the log of a ratio of two rates, so that a product of four still fits a float
DIP = 0.8  # of an exit's barrier. A well that is deeper holds the system as well as the one that it left.


def leads_to_a_dip(exit: Exit, kT: float) -> bool:
    return exit.depth < min(HOLDING_DEPTH * kT, DIP * exit.barrier)


def distances_to(target: Region, states: Floats) -> Floats:
    return evaluate(Region.distance, target, states, growing=True)


class Goal(NamedTuple):
    "The `target`, or with none any other well. With `by_bonds`, a molecule's conformers are one well."

    structure: Structure
    target: Region | None
    by_bonds: bool

    def is_same_site(self, exit: Exit, x: Floats, other: Floats) -> bool:
        if not is_molecule(self.structure):
            return is_at(self.structure, x, other)
        gap = squared_gaps(*exit.regions[0].shape(np.array([x, other]))[:, None])[0, 0]
        return not changes_bonds(self.structure, x, other) and (self.by_bonds or gap < SAME_SHAPE)

    def judged(self, exit: Exit, frame: Map, start: Floats, kT: float) -> tuple[bool, bool]:
        "For the copy that `frame` gives: whether it arrives, and if not, whether it is on the way."
        if self.target is None:
            is_dip = leads_to_a_dip(exit, kT) and exit.home.call.x is start and bool(exit.far or not exit.is_followed)
            return not is_dip, is_dip
        path = exit.crossing.ahead[np.linspace(0, len(exit.crossing.ahead) - 1, LOOKS).astype(int)]
        first, here, *along = distances_to(self.target, np.array([start, *map(frame, [exit.home.call.x, *path])]))
        return bool(min(along) < 0), bool(along[-1] < here - NEARER * first)


LOOKS = 6  # along a descent, for the target
NEARER = 0.1  # of the start's distance to the target, which a step on the way must gain
MOST_SITES = 60


def route_over(exit: Exit) -> Route:
    return Route([Step(exit, 0, GOAL)] * len(exit.maps), [])


def route_from(start: Point, goal: Goal, searched: set[Point], kT: float) -> Route:
    "Each site is a minimum, with the map from it to that site."
    sites: list[tuple[Point, Map, Floats]] = [(start, np.asarray, start.call.x)]
    route = Route([], [])
    for number, (home, placed, _) in enumerate(sites):  # which grows
        for exit, copy in ((exit, each) for exit in home.exits if not exit.is_artefact for each in exit.maps):
            if goal.by_bonds and not changes_bonds(goal.structure, home.call.x, exit.product):
                continue
            x = (frame := composed(placed, copy))(exit.product)
            arrives, is_on_way = goal.judged(exit, frame, start.call.x, kT)
            end = next((k for k, site in enumerate(sites) if goal.is_same_site(exit, site[2], x)), None)
            if end is None and arrives:
                end = GOAL
            elif end is None and is_on_way and exit.far in searched and len(sites) < MOST_SITES:
                end = len(sites)
                sites.append((exit.far, composed(frame, exit.onto), x))
            elif end is None and is_on_way and exit not in route.open:
                route.open.append(exit)
            if end not in (None, number):
                route.steps.append(Step(exit, number, end))
    return route
