from functools import partial

import numpy as np

from gosde_nb._core.doubt import NumericalError
from gosde_nb.rates.diffusion import STRAYING, kinds_of_well, repeats, search_beyond
from gosde_nb.rates.exits.exits import Point, exit_over
from gosde_nb.rates.exits.springs import NUDGE
from gosde_nb.rates.exits.survey import Survey, follow, guessed
from gosde_nb.rates.harmonic import measure
from gosde_nb.rates.outcomes import Status
from gosde_nb.rates.saddles.search import search
from gosde_nb.rates.saddles.stationary import Asking, stationary_point, together
from gosde_nb.rates.sampling.regions import ALIKE, roaming_share
from gosde_nb.rates.sides import drop_rotamers, fit_for_thermal_states, side_for, true_from
from gosde_nb.rates.study import Study, Thermal, kT_at
from gosde_nb.rates.thermal import blocked_in, true_weights
from gosde_nb.rates.verdicts import (
    NOT_AT_REST,
    Verdict,
    judged_barrier,
    judged_rate,
    judged_roaming,
    judged_search,
    judged_survey,
    more_calls,
)
from gosde_nb.rates.wording import named


def find_saddle(study: Study) -> Asking[Verdict | None]:
    "With a product or a saddle. A verdict ends the run."
    surrogate, reaction = study.surrogate, study.reaction

    def report(stage: str, barrier: float) -> None:
        study.note(stage=stage, barrier=float(barrier))

    start, is_at_rest, crossing = yield from search(surrogate, reaction.product, reaction.saddle, report, study.random)
    study.start = Point(start)
    if crossing is not None:
        study.start.exits.append(exit := exit_over(surrogate, study.start, crossing, ALIKE * study.kT))
        study.note(barrier=exit.barrier)
    return judged_search(reaction, is_at_rest, crossing)


SURVEY_SHARE = 0.7  # of the budget, at most. The rest is for the rates.


def may_survey(study: Study) -> bool:
    return study.left() > (1 - SURVEY_SHARE) * study.reaction.budget


def find_exits(study: Study) -> Asking[Verdict | None]:
    "With neither. A verdict ends the run only if no way to the goal is known."
    surrogate, reaction = study.surrogate, study.reaction
    (start,) = yield [reaction.structure.x0]
    start, _, is_at_rest = yield from stationary_point(surrogate, start)
    study.start = Point(start)
    if not is_at_rest:
        return Status.OTHER_WELL, False, NOT_AT_REST
    if reaction.target is not None and reaction.target.contains(start.x)[0]:
        raise ValueError(f"{named('target')} holds the structure once it is relaxed. Give a region that it has yet to reach.")
    yield [start.x + NUDGE * study.random.normal(size=len(start.x))]  # A start at rest has shown no curvature.
    study.survey = survey = Survey(surrogate, reaction, study.start, study.kT, study.random)
    if reaction.guesses:
        yield from guessed(survey, reaction.guesses)
    is_over = False
    while not is_over and may_survey(study):
        is_over = yield from survey.turn()
        study.note(barrier=min((each.barrier for each in study.start.exits), default=None))
    if survey.goal.by_bonds and not reaction.harmonic:
        drop_rotamers(reaction.structure, study.start)
    if (route := survey.route(study.kT)).arrives:
        yield from look_beyond(study, survey)
    return judged_survey(survey, route, is_over, study.kT)


def look_beyond(study: Study, survey: Survey) -> Asking[None]:
    "At the products of the leading exits, for the way back and for diffusion."
    shares = study.route(study.kT).rates(study.harmonic(study.kT).log_rate)[1]
    leading = [each for each, share in shares.items() if share > STRAYING and not each.is_followed]
    yield from together(*(follow(study.surrogate, survey.start, each, survey.alike) for each in leading))
    wells = kinds_of_well(survey.start, shares)
    if any(survey.goal.structure.pbc) and survey.goal.target is None and repeats(survey, wells):
        study.wells = wells * (yield from search_beyond(survey, wells, partial(may_survey, study)))


MATTERS = 0.02  # the influence on the rate above which a well or a top is measured
BEYOND = 0.3  # the influence that we give to the way back, and to the other wells of a defect


def points_to_measure(study: Study, kT: float) -> dict[Point, float]:
    "With their influences. The start comes first."
    route, weights = study.route(kT), study.harmonic(kT)
    influences, shares = weights.influences(route), route.rates(weights.log_rate)[1]
    leader = max(shares, key=shares.__getitem__)
    for well in {leader.far, *study.wells} - {None}:
        assert well is not None
        logs = np.array([weights.log_rate(each) for each in well.exits])
        tops = {each.top: share for each, share in zip(well.exits, np.exp(logs - np.logaddexp.reduce(logs)))}
        for point, share in ({well: 1.0} | (tops if well in study.wells[1:] else {})).items():
            influences[point] = max(influences.get(point, 0), BEYOND * share)
    return {point: min(influences[point], 1.0) for point in weights.logs if influences.get(point, 0) > MATTERS}


def harmonic_stage(study: Study, temperatures: list[float]) -> Asking[None]:
    study.note(stage="measuring the Hessians")
    points = {point: None for kelvin in temperatures for point in points_to_measure(study, kT_at(kelvin))}
    yield from together(*(measure(study.surrogate, each, study.random) for each in points))
    for kelvin in temperatures:
        influences = study.harmonic(kT := kT_at(kelvin)).influences(study.route(kT))
        if sum(size for point, size in influences.items() if point in points and point.error is None) > BEYOND:
            flat = f"A mode is too flat for a harmonic rate. Leave {named('harmonic')} out."
            study.conclude((Status.POOR_SAMPLING, False, flat), kelvin)
    study.conclude((Status.DONE, True, "The rate is in the harmonic approximation, from the start's own minimum."))


SPAN = 2.0  # the ratio of two temperatures between which the model's error is interpolated


def in_order(temperatures: list[float]) -> list[float]:
    "First the hottest, and from there the furthest within each `SPAN`. Then those in between."
    anchors = [max(temperatures)]
    while colder := sorted(each for each in temperatures if each < anchors[-1]):
        anchors.append(next((each for each in colder if SPAN * each >= anchors[-1]), colder[-1]))
    return anchors + [each for each in temperatures if each not in anchors]


RESERVED = 40  # calls that are kept for each temperature that is still to come


def thermal_stage(study: Study, kelvin: float, later: int) -> Asking[Verdict]:
    reaction, kT = study.reaction, kT_at(kelvin)
    study.note(stage="sampling the well and the top" + f" at {kelvin:g} K" * (len(reaction.temperatures) > 1))
    sides = {point: side_for(study, point, kT, size) for point, size in points_to_measure(study, kT).items()}
    colder, hotter = ([each for each in study.thermal if sign * each > sign * kelvin] for sign in (-1, 1))
    around = [study.thermal[each].sides for each in (max(colder), min(hotter))] if colder and hotter else []
    for point, side in sides.items():
        side.others = [each[point] for each in around if point in each]
    kept = min(later * RESERVED, study.left() * later // (later + 2))
    found = yield from true_weights(
        list(sides.values()), reaction.tolerance, lambda: max(study.left() - kept, 0), study.workers, study.random
    )
    if found is None:
        return Status.BUDGET_SPENT, False, f"The calls ran out, so the rate is only the model's harmonic one. {more_calls()}"
    weighed = dict(zip(sides, found))
    study.thermal[kelvin] = Thermal(sides, weighed, true_from(study.harmonic(kT), sides, weighed))
    return judged_thermal(study, kelvin, study.left() - kept)


def judged_thermal(study: Study, kelvin: float, left: int) -> Verdict:
    sides, weighed, weights = study.thermal[kelvin]
    influences, start = weights.influences(study.route(kT_at(kelvin))), next(iter(sides.values())).ensemble.region
    sampled = {point: each.sampled for point, each in weighed.items() if each.sampled}
    states = next(iter(sampled.values())).states[0]
    sampling = float(np.linalg.norm([influences.get(point, 0) * each.stderr for point, each in sampled.items()]))
    spread = max(each.spread for point, each in weighed.items() if influences.get(point, 0) >= BEYOND or not each.sampled)
    roaming = start.graph is None and roaming_share(study.reaction.structure, start, states)
    figures = weights.half_width(influences), sampling, spread, blocked_in(list(sides.values()))
    return judged_roaming(roaming) or judged_rate(*figures, study.reaction.tolerance, max(left, 0))


def stages(study: Study) -> Asking[None]:
    "It yields the states that it wants asked, and ends with a verdict for each temperature."
    verdict = yield from (find_saddle if study.reaction.is_aimed else find_exits)(study)
    if verdict:
        study.conclude(verdict)
    if verdict and (study.survey is None or not study.route(study.kT).arrives):
        return
    rare = []
    for kelvin in study.reaction.temperatures:
        if verdict := judged_barrier(study.route(kT := kT_at(kelvin)).barrier(kT), kT):
            study.conclude(verdict, kelvin)
        else:
            rare.append(kelvin)
    if rare:
        yield from (harmonic_stage if study.reaction.harmonic else thermal_stages)(study, rare)


def thermal_stages(study: Study, temperatures: list[float]) -> Asking[None]:
    study.harmonic(study.kT)
    assert study.start is not None and study.start.hessian is not None
    fit_for_thermal_states(study.surrogate, float(np.sqrt(study.kT * np.abs(np.diag(study.start.hessian)).mean())))
    for done, kelvin in enumerate(in_order(temperatures), start=1):
        try:
            study.conclude((yield from thermal_stage(study, kelvin, len(temperatures) - done)), kelvin)
        except NumericalError as error:
            study.stop(Status.POOR_SAMPLING, str(error), kelvin)
    for point in {point for each in study.thermal.values() for point in each.sides}:
        point.squares = None  # The model's Hessians are better now.
