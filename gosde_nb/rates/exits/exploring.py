from collections.abc import Callable

import numpy as np

from gosde_nb._core.arrays import Floats
from gosde_nb.atoms.geometry import longest_move
from gosde_nb.atoms.graphs import bonds_of, is_molecule
from gosde_nb.atoms.shapes import images_of, symmetries_of
from gosde_nb.atoms.surrogate import Call, Surrogate, weight_at
from gosde_nb.problem.structures import Structure
from gosde_nb.rates.exits.climbs import Climb, Fate
from gosde_nb.rates.exits.exits import Exit, Point, exit_over
from gosde_nb.rates.exits.scans import Search, after_a_leg
from gosde_nb.rates.exits.springs import Springs
from gosde_nb.rates.saddles.crossing import FIRST_STEP, Crossing, changes_bonds, crossing_at, is_at, is_same_well
from gosde_nb.rates.saddles.stationary import Asking, stationary_point, together
from gosde_nb.rates.sampling.regions import carries, distinct, symmetries_at

TOLD = 0.3  # of a state's variance. If the other calls leave no more, it needs none of its own yet.


def most_telling(surrogate: Surrogate, states: Floats, size: int) -> list[Floats]:
    "So many of the `states`, whose calls together remove the most of all their uncertainty."
    covariance = surrogate.posterior.covariance(surrogate.features(states))
    left = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    chosen = []
    while len(chosen) < size and np.diag(left).max() > TOLD:
        k = np.argmax(np.sum(left**2, axis=1) / np.maximum(np.diag(left), TOLD))
        left = left - np.outer(left[k], left[k]) / left[k, k]
        chosen.append(states[k])
    return chosen


SAME_SADDLE = 0.25  # Å, the furthest that an atom lies from its place in a copy


def images_about(structure: Structure, minimum: Floats) -> Callable[[Floats], Floats]:
    "From a state to its copies, by the exact symmetries of the `minimum`."
    if is_molecule(structure):
        orders, signs = symmetries_of(structure, minimum, 1 * bonds_of(structure, minimum))
        return lambda x: images_of(x, orders, signs)
    return lambda x: np.array([each(x) for each in symmetries_at(structure, minimum.tobytes())[1]])


def near_copies(structure: Structure, minimum: Floats, crossing: Crossing) -> list[Search]:
    "Climbs from the images of a saddle by the local symmetries of a solid."
    local = [] if is_molecule(structure) else symmetries_at(structure, minimum.tobytes())[2]
    maps = [np.asarray, *(each for each in local if carries(each, structure, minimum, crossing.ahead[-1]))]
    saddle, ahead = crossing.saddle.x, minimum + crossing.mode
    return [Climb(each(saddle), each(ahead) - minimum, True) for each in distinct(structure, maps, saddle)[1:]]


def is_among(structure: Structure, states: Floats, x: Floats) -> bool:
    return bool(len(states) and longest_move(structure, states, x).min() < SAME_SADDLE)


def is_home(structure: Structure, minimum: Floats, x: Floats, reacts: bool) -> bool:
    "Whether a descent that ends at `x` has come back. A molecule that `reacts` may do so from any conformer."
    if not is_molecule(structure):
        return is_at(structure, minimum, x)
    return not changes_bonds(structure, minimum, x) and (reacts or is_same_well(structure, minimum, x, False))


OVERSHOOT = 1.2  # times the ceiling's height, up to which a search goes on. Its path is not the lowest,
FORCED = 1.4  # least of all where it drives a molecule's bonds.
WALL = 0.04  # of that height: the uncertainty at which a search waits for a call,
LEAST_WALL = 0.05  # or this, in eV
UNKNOWN = 0.5  # eV of uncertainty, at which a descent says nothing of where it ends
MOST_ASKED = 4  # in one turn
PATIENCE = 6  # calls toward a saddle, in which
PROGRESS = 0.7  # its force must fall by this factor, or the model had none there


def judged_states(surrogate: Surrogate, states: Floats, height: float) -> tuple[Floats, Floats, Floats]:
    "Their energies, the uncertainty of those, and whether it is low enough, or as low as a call would make it."
    (energies, slopes), doubts = surrogate(states), surrogate.uncertainty(states)
    weights = surrogate.weighting.energy * np.array([weight_at(each) for each in slopes.std(axis=1)])
    return energies, doubts, doubts < np.maximum(max(WALL * height, LEAST_WALL), surrogate.scales.noise / weights)


class Exploration:
    "The searches from one minimum. Each batch of them comes from `new_searches(springs, number)`."

    def __init__(self, surrogate: Surrogate, home: Point, alike: float, new_searches: Callable[..., list[Search]]) -> None:
        self.surrogate = surrogate
        self.home = home
        self.alike = alike
        self.new_searches = new_searches
        self.springs = Springs(surrogate, home.call.x)
        self.overshoot = FORCED if is_molecule(surrogate.structure) else OVERSHOOT
        self.images = images_about(surrogate.structure, home.call.x)
        self.searches: list[Search] = []
        self.heights: dict[Search, float] = {}  # the least that each one's saddle may have, in eV
        self.seen: list[tuple[Floats, Exit | None]] = []  # the copies of each saddle, and its exit if it is one
        self.foreign: list[Floats] = []  # the copies of the model's saddles between other wells
        self.failed: list[Floats] = []  # the model's saddles that the reference did not confirm,
        self.unconfirmed: list[float] = []  # and the heights of those that the model still had after that
        self.batches = self.fruitful = 0  # how many there have been, and the last that found an exit
        for each in home.exits:
            self.note(each.crossing.saddle.x, each)
        self.add_batch()

    def note(self, saddle: Floats, exit: Exit | None) -> None:
        copies = [each(saddle) for each in exit.maps] if exit else []
        self.seen.append((np.array([*self.images(saddle), *copies]), exit))

    def is_seen(self, x: Floats) -> bool:
        return any(is_among(self.surrogate.structure, copies, x) for copies, _ in self.seen)

    def is_known(self, x: Floats, is_planned: bool) -> bool:
        "If so, this counts as another find of it."
        for copies, exit in self.seen:
            if is_among(self.surrogate.structure, copies, x):
                if exit is not None:
                    exit.hits, exit.is_planned = exit.hits + (not is_planned), exit.is_planned or is_planned
                return True
        return any(is_among(self.surrogate.structure, copies, x) for copies in self.foreign)

    def is_over(self, search: Search, own: float, doubt: float, height: float) -> bool:
        "Whether a search at the height `own` need go no further, for now or for good."
        is_climb = isinstance(search, Climb)
        if is_climb and search.is_planned and not search.steps and self.is_seen(search.x):
            search.fate = Fate.LOST
        elif search.fate is Fate.ARRIVED and self.is_known(search.x, search.is_planned):
            search.fate = Fate.LOST
        least = own - 2 * doubt if search.fate is Fate.ARRIVED else (own - doubt) / self.overshoot
        self.heights[search] = least if search.steps else 0.0
        return search.fate is Fate.LOST or self.heights[search] > height

    def advance(self, height: float) -> tuple[list[Climb], list[Search]]:
        "Move all on as far as the model is sure. It returns those that arrive below `height`, and those that wait."
        going = [each for each in self.searches if self.heights.get(each, 0) <= height]
        arrived, waiting = [], []
        for each in going:
            each.fate = Fate.GOING  # One that had arrived does so again, on the present fit.
        while going:
            energies, doubts, is_sure = judged_states(self.surrogate, np.array([each.x for each in going]), height)
            moving = []
            for search, energy, doubt, sure in zip(going, energies, doubts, is_sure):
                if not self.is_over(search, energy - self.home.call.energy, doubt, height):
                    (waiting if not sure else arrived if search.fate is Fate.ARRIVED else moving).append(search)
            new = after_a_leg(self.surrogate, self.springs, moving)
            self.searches += new
            going = [each for each in moving + new if each.fate is not Fate.LOST]
        self.searches = [each for each in self.searches if each.fate is not Fate.LOST]
        return arrived, waiting

    def may_lead_home(self, climb: Climb) -> bool:
        "Unless the model is sure that neither of its descents does."
        assert climb.mode is not None
        structure, home = self.surrogate.structure, self.home.call
        descents: list[Search] = [Climb(climb.x + sign * 3 * FIRST_STEP * climb.mode, None) for sign in (-1, 1)]
        while going := [each for each in descents if each.fate is Fate.GOING]:
            after_a_leg(self.surrogate, self.springs, going)
            if self.surrogate.uncertainty(np.array([each.x for each in going])).max() > UNKNOWN:
                return True
        reacts = changes_bonds(structure, descents[0].x, descents[1].x)
        return any(is_home(structure, home.x, each.x, reacts) or is_at(structure, climb.x, each.x) for each in descents)

    def new_kinds(self, arrived: list[Climb]) -> list[Climb]:
        "A few of the lowest, which are no copies of each other."
        structure, kinds = self.surrogate.structure, list[Climb]()
        for climb in sorted(arrived, key=lambda each: each.energy):
            if len(kinds) == MOST_ASKED or any(is_among(structure, self.images(each.x), climb.x) for each in kinds):
                continue
            self.searches.remove(climb)
            if self.is_known(climb.x, climb.is_planned):
                continue
            if self.may_lead_home(climb):
                kinds.append(climb)
            else:
                self.foreign.append(self.images(climb.x))
        return kinds

    def add(self, saddle: Call, mode: Floats, is_planned: bool, height: float) -> Asking[None]:
        "A saddle of the reference, if it is a new exit."
        structure, start = self.surrogate.structure, self.home.call.x
        if self.is_known(saddle.x, is_planned):
            return
        crossing = yield from crossing_at(self.surrogate, saddle, mode, start, None, is_aimed=False)
        reacts = changes_bonds(structure, crossing.behind[-1], crossing.ahead[-1])
        is_exit = is_home(structure, start, crossing.behind[-1], reacts)
        is_exit &= reacts or not is_at(structure, crossing.behind[-1], crossing.ahead[-1])
        if self.is_known(saddle.x, is_planned):  # another task has found it meanwhile
            return
        exit = exit_over(self.surrogate, self.home, crossing, self.alike) if is_exit else None
        self.note(saddle.x, exit)
        if exit is not None:
            exit.hits, exit.is_planned = int(not is_planned), is_planned
            self.home.exits.append(exit)
            self.searches += near_copies(structure, start, crossing)
            self.fruitful = self.batches if exit.barrier < height else self.fruitful

    def confirm(self, climb: Climb, height: float) -> Asking[None]:
        (call,) = yield [climb.x]
        saddle, mode, converged, before = call, climb.mode, False, np.inf
        while not converged and (force := np.abs(saddle.slope).max()) < PROGRESS * before and not self.is_seen(saddle.x):
            saddle, mode, converged = yield from stationary_point(self.surrogate, saddle, mode, steps=PATIENCE)
            before = force
        if converged and mode is not None:
            yield from self.add(saddle, mode, climb.is_planned, height)
        elif not self.is_seen(saddle.x):
            if is_among(self.surrogate.structure, np.reshape(self.failed, (-1, len(climb.x))), climb.x):
                self.note(climb.x, None)
                self.unconfirmed.append(climb.energy - self.home.call.energy)
            self.failed += list(self.images(climb.x))

    def turn(self, height: float) -> Asking[bool]:
        "It returns whether every search so far has ended, or stands above `height`."
        arrived, waiting = self.advance(height)
        kinds = self.new_kinds(arrived)
        if kinds:
            yield from together(*(self.confirm(each, height) for each in kinds))
        elif waiting:
            yield most_telling(self.surrogate, np.array([each.x for each in waiting]), MOST_ASKED)
        return not (arrived or waiting)

    def is_searched_out(self, height: float) -> bool:
        "Whether the later half of the batches found nothing new, and each exit was planned or was found twice."
        is_lucky = any(each.is_lucky and each.barrier < height for each in self.home.exits)
        return self.batches >= 2 * self.fruitful and not is_lucky

    def finished(self, height: float, batches: tuple[int, int]) -> Asking[bool]:
        "One turn, and a new batch if it is due. `batches` has the fewest and the most."
        if not (yield from self.turn(height)):
            return False
        if self.batches >= batches[1] or (self.batches >= batches[0] and self.is_searched_out(height)):
            return True
        self.add_batch()
        return False

    def add_batch(self) -> None:
        self.searches += self.new_searches(self.springs, self.batches)
        self.batches += 1
        self.foreign.clear()
