from functools import partial

import numpy as np
import scipy

from gosde_nb._core.arrays import Floats
from gosde_nb._core.evaluation import evaluate
from gosde_nb.atoms.graphs import bonds_of, is_molecule
from gosde_nb.atoms.surrogate import Surrogate
from gosde_nb.landscape.defaults import REACH_FOR_ATOMS
from gosde_nb.landscape.particles import symmetries_between
from gosde_nb.problem.regions import Region
from gosde_nb.rates.exits.climbs import Climb, limited
from gosde_nb.rates.exits.exits import Exit, Point, way_back
from gosde_nb.rates.exits.exploring import Exploration
from gosde_nb.rates.exits.moves import SHAKE, reaction_scans, turning_scans
from gosde_nb.rates.exits.pushes import planned_pushes, random_pushes
from gosde_nb.rates.exits.routes import Goal, Route, route_from
from gosde_nb.rates.exits.scans import SCAN_STEPS, Scan, Search, split_step
from gosde_nb.rates.exits.springs import Springs
from gosde_nb.rates.outcomes import Reaction
from gosde_nb.rates.saddles.band import saddle_on
from gosde_nb.rates.saddles.crossing import END_CALLS, changes_bonds, is_at, is_same_well
from gosde_nb.rates.saddles.geodesics import geodesic
from gosde_nb.rates.saddles.search import BENDS
from gosde_nb.rates.saddles.stationary import AT_REST, Asking, stationary_point, together
from gosde_nb.rates.sampling.regions import ALIKE, symmetries_at

INSIDE = 0.3  # Å into the target, where a scan toward it ends


def target_gaps(target: Region, x: Floats) -> tuple[Floats, Floats]:
    distances, normals = evaluate(type(target).nearest, target, x[None])
    return distances + INSIDE, normals


def needs_reaction(surrogate: Surrogate, target: Region, x: Floats, random: np.random.Generator) -> bool:
    "Whether the way to the `target` that strains the springs least changes a molecule's bonds."
    springs, end = Springs(surrogate, x), x + SHAKE * random.normal(size=len(x))
    for _ in range(2 * SCAN_STEPS):
        if (gaps := target_gaps(target, end))[0] < INSIDE:
            break
        end = end + limited(split_step(*gaps, 0 * x, springs(end))[0]) / 2
    return changes_bonds(surrogate.structure, x, end)


AIMED_SCANS = 4  # in a batch


def searches_from(goal: Goal, well: Point, random: np.random.Generator, springs: Springs, batch: int) -> list[Search]:
    "A batch of them, from one `well`."
    structure, target, x = goal.structure, goal.target, well.call.x
    shaken = x + SHAKE * random.normal(size=(AIMED_SCANS * (target is not None), len(x)))
    searches: list[Search] = [Scan(each, partial(target_gaps, target), False, goal.by_bonds) for each in shaken]
    if not is_molecule(structure):
        space, whole, _ = symmetries_at(structure, x.tobytes())
        planned = [] if batch else planned_pushes(space, x, whole)
        known = [copy(each.top.call.x) for each in well.exits for copy in each.maps]
        return [*searches, *planned, *random_pushes(space, x, springs.root, known, random)]
    if not goal.by_bonds:
        searches += turning_scans(structure, x, random)
    if goal.by_bonds or target is None:
        searches += reaction_scans(structure, x, random, target and target_gaps(target, x)[1][0])
    return searches


def is_whole(surrogate: Surrogate, start: Floats, x: Floats) -> bool:
    "Whether a molecule at `x` is in no more pieces than at the `start`."
    pieces = [scipy.sparse.csgraph.connected_components(bonds_of(surrogate.structure, each))[0] for each in (start, x)]
    return bool(pieces[1] <= pieces[0])


FAR_CALLS = 20


def follow(surrogate: Surrogate, start: Point, exit: Exit, alike: float) -> Asking[None]:
    "Find the reference's minimum beyond an `exit`, and the way back from it."
    structure, exit.is_followed = surrogate.structure, True
    if is_molecule(structure):
        if is_same_well(structure, start.call.x, exit.product, changes_bonds(structure, start.call.x, exit.product)):
            exit.back = exit
            return
    elif maps := symmetries_between(symmetries_at(structure, start.call.x.tobytes())[0], start.call.x, exit.product):
        exit.far, exit.onto, exit.back = start, maps[0], exit
        return
    stays_whole = not is_molecule(structure) or is_whole(surrogate, start.call.x, exit.product)
    (call,) = yield [exit.product]
    call, _, is_at_rest = yield from stationary_point(surrogate, call, steps=FAR_CALLS if stays_whole else 2)
    exit.crossing = exit.crossing._replace(ahead=np.r_[exit.crossing.ahead, [call.x]])
    exit.depth = exit.top.call.energy - call.energy
    if is_at_rest and stays_whole:
        exit.far = Point(call)
        exit.back = way_back(surrogate, exit, exit.far, alike)
        exit.far.exits.append(exit.back)


FIRST_CEILING = 0.4  # eV above the start,
RAISING = 1.4  # which grows by this factor while no way is known,
LAST_CEILING = 7.0  # up to this: more than any chemical bond
MOST_WELLS = 5  # that are searched. A defect that wanders has no end of them.
BATCHES = 2, 4  # from one well, at least and at most,
LISTING_BATCHES = 4, 24  # and for a list up to `max_barrier`


RESOLVED = 2e-4  # eV. Such a list keeps apart the copies that the cell splits by more.


class Survey:
    "The exits of the start, and of the wells between it and the goal."

    def __init__(self, surrogate: Surrogate, reaction: Reaction, start: Point, kT: float, random: np.random.Generator) -> None:
        structure, target = surrogate.structure, reaction.target
        reacts = is_molecule(structure) and target is not None and needs_reaction(surrogate, target, start.call.x, random)
        self.goal = Goal(structure, target, reacts)
        self.surrogate = surrogate
        self.start = start
        self.kT = kT
        self.random = random
        self.max_barrier = reaction.max_barrier or 0.0
        self.alike = RESOLVED if self.max_barrier else ALIKE * kT
        self.ceiling = FIRST_CEILING
        self.explorations: dict[Point, Exploration] = {}
        self.searched: dict[Point, float] = {}  # the height up to which each well's searches are over
        self.exploration(start)

    def exploration(self, well: Point) -> Exploration:
        if well not in self.explorations:
            searches = partial(searches_from, self.goal, well, self.random)
            self.explorations[well] = Exploration(self.surrogate, well, self.alike, searches)
        return self.explorations[well]

    def route(self, kT: float) -> Route:
        return route_from(self.start, self.goal, set(self.explorations), kT)

    def height(self, well: Point) -> float:
        "In eV, up to which its exits are wanted."
        return max(self.start.call.energy + self.ceiling - well.call.energy, self.max_barrier * (well is self.start))

    def waiting(self) -> list[Point]:
        return [well for well in self.explorations if self.height(well) > self.searched.get(well, 0) + self.kT / 10]

    def next_on(self, route: Route) -> Exit | None:
        "The lowest of the open exits that can still be followed, or searched beyond."
        has_room = len(self.explorations) < MOST_WELLS
        ahead = [each for each in route.open if not each.is_followed or (each.far and each.far not in self.explorations)]
        below = [each for each in ahead if has_room and each.barrier < self.height(each.home)]
        return min(below, key=lambda each: each.top.call.energy, default=None)

    def turn(self) -> Asking[bool]:
        "It returns whether the survey is over."
        if (route := self.route(self.kT)).arrives:
            self.ceiling = route.barrier(self.kT) + REACH_FOR_ATOMS * self.kT
        if (exit := self.next_on(route)) and exit.far:
            self.exploration(exit.far)
        elif exit:
            yield from follow(self.surrogate, self.start, exit, self.alike)
        elif not route.arrives and self.ceiling < LAST_CEILING:
            is_quiet = yield from together(*(each.turn(self.height(well)) for well, each in self.explorations.items()))
            self.ceiling *= RAISING ** all(is_quiet)
        elif waiting := self.waiting():
            well, height = waiting[0], self.height(waiting[0])
            batches = LISTING_BATCHES if self.max_barrier and well is self.start else BATCHES
            if (yield from self.exploration(well).finished(height, batches)):
                self.searched[well] = height
        else:
            return True
        return False

    def unseen(self, route: Route, kT: float) -> float:
        "An estimate of the share of the rate that is in exits which were not found, or not followed to their end."

        def weight(exit: Exit) -> float:
            return exit.copies * float(np.exp((self.start.call.energy + route.barrier(kT) - exit.top.call.energy) / kT))

        found = sum(weight(each) for each in route.exits if each.home is self.start)
        lucky = sum(weight(each) for each in route.exits if each.is_lucky)
        finds = sum(each.hits + each.is_planned for each in self.start.exits)
        missing = (lucky + sum(map(weight, route.open))) / found + 1 / (finds + 2) / REACH_FOR_ATOMS
        return missing / (1 + missing)

    def is_listed_whole(self) -> bool:
        "Whether nothing suggests another exit below `max_barrier`."
        exploration = self.exploration(self.start)
        is_confirmed = min(exploration.unconfirmed, default=np.inf) > self.max_barrier
        return not self.max_barrier or (exploration.is_searched_out(self.max_barrier) and is_confirmed)


def guessed(survey: Survey, guesses: tuple[Floats, ...]) -> Asking[None]:
    "Climb from each of the `guesses`, and relax a band toward the last if that leads to another well."
    surrogate, start, exploration = survey.surrogate, survey.start.call.x, survey.exploration(survey.start)
    *_, last = yield list(guesses)
    exploration.searches += [Climb(each, each - start, True) for each in guesses]
    last, *_ = yield from stationary_point(surrogate, last, force=10 * AT_REST, steps=END_CALLS)
    if not is_at(surrogate.structure, start, last.x):
        path = geodesic(surrogate.structure, start, last.x, BENDS[0] * survey.random.normal(size=len(start)))
        if found := (yield from saddle_on(surrogate, path, lambda _: None)):
            yield from exploration.add(*found, True, np.inf)
