import numpy as np

from gosde_nb._core.arrays import Floats
from gosde_nb.atoms.atomic_potential import AtomicPotential
from gosde_nb.atoms.basis import MOST_TERMS
from gosde_nb.atoms.graphs import bonds_of, is_molecule
from gosde_nb.atoms.surrogate import THERMAL, Surrogate, weight_at
from gosde_nb.problem.structures import Structure
from gosde_nb.rates.choosing import Side
from gosde_nb.rates.exits.exits import Exit, Point
from gosde_nb.rates.harmonic import Weights, squares_at
from gosde_nb.rates.sampling.coordinate import coordinate_at, core_of
from gosde_nb.rates.sampling.ensembles import Ensemble
from gosde_nb.rates.sampling.regions import Region, symmetry_number
from gosde_nb.rates.sampling.shots import Dynamics, end_on, step_for
from gosde_nb.rates.study import Study
from gosde_nb.rates.thermal import Weighed

TERMS_AN_ATOM = 330  # for the thermal states of a molecule,
MOST_THERMAL_TERMS = 4300  # up to this, at which a fit takes over a second
SEARCH_SHARE = 0.5  # of a thermal call's weight, at most, for a call of the search


def fit_for_thermal_states(surrogate: Surrogate, force: float) -> None:
    "Their forces are about `force`, in eV/Å."
    structure, calls = surrogate.structure, surrogate.calls
    terms = np.clip(TERMS_AN_ATOM * len(structure.species) * is_molecule(structure), MOST_TERMS, MOST_THERMAL_TERMS)
    surrogate.begin(AtomicPotential(structure, terms=terms), THERMAL)
    for call in calls:
        surrogate.add(call, SEARCH_SHARE * weight_at(force))
    surrogate.fit()


def is_rotamer(structure: Structure, exit: Exit, other: Exit) -> bool:
    "Whether `other` makes the same change of bonds as `exit`, in a way that the region of its top holds."
    wanted = bonds_of(structure, exit.product)
    images = exit.regions[0].images
    alike = [np.array_equal(wanted, each) for each in bonds_of(structure, images(other.product))]
    return bool(np.any(alike & exit.regions[1].contains(images(other.top.call.x))))


def drop_rotamers(structure: Structure, well: Point) -> None:
    "Keep the lowest of each set. The sampler finds the others again, and counts them."
    kept: list[Exit] = []
    for other in sorted(well.exits, key=lambda each: each.barrier):
        kept += [other] * (other.back is not None or not any(is_rotamer(structure, each, other) for each in kept))
    well.exits = kept


def well_region(well: Point) -> Region:
    "It ends where the well beyond any of its exits begins."
    return well.exits[0].regions[0]._replace(others=np.concatenate([each.regions[0].others for each in well.exits]))


def top_region(exit: Exit) -> Region:
    "It ends where that of another exit begins."
    own = exit.regions[1]
    rivals = [each for each in exit.home.exits if each is not exit and np.array_equal(each.regions[1].graph, own.graph)]
    others = [copy(each.top.call.x) for each in rivals for copy in each.maps]
    return own._replace(others=np.r_[own.others, np.reshape(others, (-1, len(own.centre)))])


def frozen_for(study: Study, exit: Exit) -> Floats | None:
    "The atoms between which no bond is turned in the search for conformers. With `None` there is no such search."
    top = exit.regions[1]
    if top.graph is None or (study.survey and not study.survey.goal.by_bonds):
        return None
    return core_of(study.reaction.structure, top, exit.crossing.mode) & (top.graph.max() == 1)


def top_side(study: Study, exit: Exit, kT: float, influence: float) -> Side:
    surrogate, reaction, crossing = study.surrogate, study.reaction, exit.crossing
    region = exit.regions[1] if frozen_for(study, exit) is not None else top_region(exit)
    dt = reaction.dt or step_for(squares_at(surrogate, exit.top), reaction.friction)
    assert exit.top.hessian is not None
    coordinate = coordinate_at(reaction.structure, region, exit.top.hessian, crossing.mode)
    start, product = (
        end_on(path, sign, region.graph, surrogate, coordinate, kT)
        for path, sign in ((crossing.behind, -1), (crossing.ahead, 1))
    )
    dynamics = Dynamics(surrogate, coordinate, kT, reaction.friction, dt, (start, product))
    return Side(Ensemble(surrogate, region, kT, coordinate), frozen_for(study, exit), dynamics, influence)


def side_for(study: Study, point: Point, kT: float, influence: float) -> Side:
    if point.mode is not None:
        return top_side(study, next(each for each in study.exits() if each.top is point), kT, influence)
    frozen = frozen_for(study, point.exits[0])
    return Side(Ensemble(study.surrogate, well_region(point), kT), frozen, None, influence)


def true_from(harmonic: Weights, sides: dict[Point, Side], weighed: dict[Point, Weighed]) -> Weights:
    "A point that was not sampled keeps its harmonic weight, with the mean factor of the wells or the tops that were."
    start = next(iter(sides))
    numbers = {point: symmetry_number(side.ensemble.region) for point, side in sides.items()}
    logs = {point: harmonic.logs[start] + each.log_weight + np.log(numbers[point] / numbers[start]) for point, each in weighed.items()}
    factors = {
        is_top: np.mean([logs[each] - harmonic.logs[each] for each in logs if (each.mode is not None) == is_top])
        for is_top in (False, True)
    }
    guessed = {point: log + factors[point.mode is not None] for point, log in harmonic.logs.items()}
    return Weights(guessed | logs, harmonic.errors | {point: each.errors for point, each in weighed.items()})
