import numpy as np

from gosde_nb._core.arrays import Floats
from gosde_nb._core.records import changed
from gosde_nb.atoms.geometry import laid_on
from gosde_nb.landscape.channels import LISTED, Channel, Channels
from gosde_nb.landscape.quantum import crossover_of, log_tunnelling_factor, log_vibration_factor, quanta_of
from gosde_nb.rates.choosing import Side
from gosde_nb.rates.diffusion import diffusion_among
from gosde_nb.rates.exits.exits import Exit, Point
from gosde_nb.rates.exits.routes import Route
from gosde_nb.rates.harmonic import Weights, squares_at
from gosde_nb.rates.outcomes import Estimate, Well
from gosde_nb.rates.saddles.hessians import kramers_factor
from gosde_nb.rates.study import Study, kT_at


def path_of(exit: Exit) -> Floats:
    return np.r_[exit.crossing.behind[:0:-1], [exit.top.call.x], exit.crossing.ahead[1:]]


def quantum_figures(study: Study, exit: Exit, kT: float) -> dict[str, float]:
    well, top = (squares_at(study.surrogate, each) for each in (exit.home, exit.top))
    quantum, depth, product = float(quanta_of(-top[:1])[0]), exit.depth, study.reaction.product
    if product is not None and exit.crossing.to_product:  # the descent stops once the product's bonds have formed
        depth = max(depth, exit.top.call.energy - study.surrogate(product[None])[0][0])
    return {
        "vibration_factor": float(np.exp(log_vibration_factor(1 / kT, quanta_of(well), quanta_of(top)))),
        "tunnelling_factor": float(np.exp(log_tunnelling_factor(1 / kT, exit.barrier, depth, quantum))),
        "crossover_K": crossover_of(quantum),
    }


def with_interval(log_rate: float, half_width: float) -> tuple[float, float, float]:
    rate, low, high = np.exp(log_rate + half_width * np.array([0, -1, 1])).tolist()
    return rate, low, high


def channel_of(study: Study, exit: Exit, kelvin: float, route: Route, harmonic: Weights) -> Channel:
    kT, thermal = kT_at(kelvin), study.thermal.get(kelvin)
    weights = thermal.weights if thermal else harmonic
    (total, shares), taking_part = route.rates(weights.log_rate), route.share(exit) or 1.0
    half = weights.half_width({exit.home: 1, exit.top: 1})
    rate, low, high = (shares.get(exit, 0) * each for each in with_interval(total, half))
    if thermal is None:
        transmission = kramers_factor(np.sqrt(abs(squares_at(study.surrogate, exit.top)[0])), study.reaction.friction)
    else:
        sampled = exit.top in thermal.weighed and thermal.weighed[exit.top].sampled
        transmission = min(sampled.transmission, 1) if sampled else np.nan
    own, plain = (taking_part * float(np.exp(each.log_rate(exit))) for each in (weights, harmonic))
    copies = round(taking_part * exit.copies, 6)
    return Channel(
        saddle=exit.top.call.x,
        product=exit.product,
        barrier=exit.barrier,
        copies=int(copies) if copies % 1 == 0 else copies,
        harmonic_rate=plain,
        rate=rate,
        stderr=rate * half / 2,
        interval=(low, high),
        path=path_of(exit),
        confirmed=True,
        tst_rate=own / transmission if transmission > 0 else None,
        **quantum_figures(study, exit, kT),
    )


def with_way_back(channel: Channel, exit: Exit, weights: Weights, kT: float) -> Channel:
    "If the weight of the product was measured."
    if exit.back is None or weights.half_width({exit.back.home: 1}) > np.log(2):
        return channel
    log_constant = weights.log_rate(exit) - weights.log_rate(exit.back)
    reverse = float(np.exp(weights.log_rate(exit.back))) if channel.rate else None
    return changed(channel, free_energy=-kT * log_constant + 0.0, reverse_rate=reverse)


def diagram_of(start: Point, route: Route, influences: dict[Point, float], kT: float) -> tuple[Floats, Floats]:
    "The `levels` and the `links` of `Channels`."
    wells = list(dict.fromkeys([start, *(each.home for each in route.exits)]))
    exits = list({each.top: each for each in route.exits[::-1]}.values())
    ends = [wells.index(each.far) if each.far in wells[1:] else len(wells) for each in exits]
    levels = [*(each.call.energy for each in wells), min(each.top.call.energy - each.depth for each in exits)]
    links = [
        (wells.index(each.home), end, (each.top.call.energy - start.call.energy) / kT, influences[each.top])
        for each, end in zip(exits, ends)
    ]
    return (np.array(levels) - start.call.energy) / kT, np.array(links)


def listed(study: Study, start: Point, route: Route, harmonic: Weights) -> list[Exit]:
    "Those below `max_barrier`, and those that are not far slower than the whole, or the lowest if that is none."
    least = route.rates(harmonic.log_rate)[0] + np.log(LISTED)
    wanted = start.exits if study.reaction.target is None else route.exits
    limit = study.reaction.max_barrier or 0
    return [each for each in start.exits if each.barrier <= limit or (each in wanted and harmonic.log_rate(each) > least)]


def wells_of(side: Side, shares: Floats, zero: float) -> tuple[Well, ...]:
    "Those with a share, the largest first. Energies are from `zero`."
    surrogate, centre = side.ensemble.surrogate, side.ensemble.region.centre
    states = laid_on(surrogate.structure, side.walkers.mixture.states, centre)
    states = states if len(states) > 1 else centre[None]
    energies = surrogate(states)[0] - zero
    return tuple(Well(states[k], float(energies[k]), float(shares[k])) for k in np.argsort(-shares) if shares[k])


def with_conformers(estimate: Estimate, study: Study, leader: Exit, kelvin: float) -> Estimate:
    "And with the time step. Both are those of the `leader`."
    if (thermal := study.thermal.get(kelvin)) is None or leader.top not in thermal.sides:
        return estimate
    sides, sampled = [thermal.sides[each] for each in (leader.home, leader.top)], thermal.weighed[leader.top].sampled
    assert sampled is not None and sides[1].dynamics is not None
    zero = study.surrogate(leader.home.call.x[None])[0][0]
    wells, rotamers = (wells_of(side, shares, zero) for side, shares in zip(sides, sampled.shares))
    return estimate._replace(wells=wells, rotamers=rotamers, dt=sides[1].dynamics.dt)


def with_diffusion(estimate: Estimate, study: Study, weights: Weights) -> Estimate:
    if not any(study.reaction.structure.pbc):
        return estimate
    if study.survey is None or study.reaction.target is not None:
        return estimate._replace(no_diffusion="That needs every exit, so it is given only where no goal is named.")
    if not study.wells:
        return estimate._replace(no_diffusion="The wells do not repeat through the cell in a few kinds, as in a crystal.")
    found = diffusion_among(study.survey, study.wells, weights)
    return estimate._replace(no_diffusion=found) if isinstance(found, str) else estimate._replace(diffusion=found)


def elsewhere_in_words(start: Point, route: Route, harmonic: Weights) -> str:
    others = [harmonic.log_rate(each) + np.log(1 - route.share(each) + 1e-300) for each in start.exits if not each.is_artefact]
    if np.logaddexp.reduce(others) < route.rates(harmonic.log_rate)[0]:
        return ""
    return "The start also has faster exits that lead elsewhere. The rate is that of a system which is still in it."


def estimate_at(study: Study, kelvin: float) -> Estimate:
    "From all that is known, however the run ended."
    surrogate, start, kT = study.surrogate, study.start, kT_at(kelvin)
    status, reliable, reason = study.verdicts[kelvin]
    potential = surrogate.potential if surrogate.calls else None
    estimate = study.estimate._replace(status=status, reliable=reliable, reason=reason, potential=potential)
    if start is None or not (route := study.route(kT)).arrives:
        return estimate._replace(start=start and start.call.x)
    harmonic = study.harmonic(kT)
    weights = study.thermal[kelvin].weights if kelvin in study.thermal else harmonic
    rows = {each: channel_of(study, each, kelvin, route, harmonic) for each in listed(study, start, route, harmonic)}
    exits = sorted(rows, key=lambda each: (-rows[each].rate, each.barrier))
    influences = weights.influences(route)
    channels = Channels(
        tuple(with_way_back(rows[each], each, weights, kT) for each in exits),
        study.survey.unseen(route, kT) if study.survey else np.nan,
        *diagram_of(start, route, influences, kT),
        float(np.exp(route.rates(harmonic.log_rate)[0])),
    )
    if study.reaction.target is not None:
        reason = f"{reason} {elsewhere_in_words(start, route, harmonic)}".strip()
    estimate = estimate._replace(
        reason=reason,
        start=start.call.x,
        barrier=exits[0].barrier,
        rates=with_interval(route.rates(weights.log_rate)[0], weights.half_width(influences)),
        channels=channels,
        profiles=tuple(surrogate(each.path)[0] - start.call.energy for each in channels),
    )
    return with_diffusion(with_conformers(estimate, study, exits[0], kelvin), study, weights)
