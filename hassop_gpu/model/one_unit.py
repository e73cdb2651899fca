"""Bringing a file's travel times, speed and prices into the unit of its other times, or saying why that cannot be."""

from dataclasses import replace
from typing import Any

from ..errors import InputError
from .assumptions import refuse_unless
from .draft import Draft
from .metrics import metric_named
from .units import METRES, NAMES, Measure, converted, speed_in

POINTS_DISTANCES = "the distances"  # the title of their measure. Plain coordinates have no unit to ask for.


def in_one_unit(draft: Draft, usual_unit: str) -> Draft:
    """`usual_unit` is that of times for which nothing says."""
    units, timing = draft.time_units, draft.timing
    if not (units.measures or units.is_clock or units.prices or (usual_unit and timing.has_times)):
        return draft
    travel = _travel(draft, usual_unit)
    measures = [*units.measures, *([travel] if travel and timing.speed is None else [])]
    measures += [units.prices] if units.prices and units.prices.unit else []
    unit = units.unit or next((each.unit for each in measures if each.is_time), usual_unit)
    _refuse_mixed_units(draft, measures)
    _refuse_unknown_units(draft, measures, unit)
    per = "h" if units.is_clock else unit  # what a speed is for
    if isinstance(timing.speed, str):
        own = _travel(draft, "")
        timing = timing._replace(speed=speed_in(timing.speed, own.unit if own else "", per))
    elif timing.speed is not None:
        if travel and travel.unit in METRES and not (travel.unit in ("km", "mi") and per == "h"):
            raise InputError(
                f"the speed has no unit, beside {travel}; give it, as in "
                f"--speed {timing.speed:g}km/h{' --time-unit min' * (not unit)}"
            )
    elif travel and draft.leg_times is not None:
        factor = float(converted(1, travel.unit, unit))
        timing = timing._replace(travel_times=draft.leg_times * factor)
        if draft.family_times and draft.initial_family in draft.family_times:
            timing = timing._replace(initial_times=draft.family_times[draft.initial_family] * factor)
    elif travel and travel.is_time and travel.unit != unit:
        timing = timing._replace(speed=converted(1, per, travel.unit))
    if units.prices and units.prices.unit:
        timing = timing._replace(lateness=_priced(timing.lateness, converted(1, unit, units.prices.unit)))
    known = [each for each in measures if each.is_time]
    described = f"; {', '.join(map(str, known))}" * bool(known)
    described += f", all turned into {NAMES.get(unit)}" * any(each.unit != unit for each in known)
    return replace(draft, timing=timing, described=draft.described + described)


def _travel(draft: Draft, usual_unit: str) -> Measure | None:
    """What the travel times come from; None if there are none, or they are given with the other times."""
    if draft.leg_times is not None and draft.timing.speed is None:
        travel = draft.leg_measure
    elif draft.timing.travel_times is not None:
        return None
    elif draft.costs is None and draft.points is not None:
        travel = Measure(POINTS_DISTANCES, "km" if metric_named(draft.metric).on_globe else draft.cost_measure.unit)
    elif draft.costs is not None:
        travel = draft.cost_measure
    elif draft.changeovers is not None:
        travel = draft.changeover_measure
    else:
        return None
    return travel._replace(unit=travel.unit or usual_unit)


def _refuse_mixed_units(draft: Draft, measures: list[Measure]) -> None:
    """Refuse plain numbers beside times in several units. With times of day, plain numbers are minutes."""
    known = [each for each in measures if each.is_time]
    unknown = [each for each in measures if not each.unit]
    distances = [each for each in measures if each.unit in METRES]
    if draft.time_units.is_clock or not (known and (unknown or distances)):
        return
    if len({each.unit for each in known}) > 1:
        listed = f"{', '.join(map(str, known))}, but {' and '.join(map(str, unknown + distances))}"
        mend = "give their unit, as in --time-unit min" if unknown else "give a speed, as in --speed 30km/h"
        raise InputError(f"the units of time are mixed: there are {listed}; {mend}")


def _refuse_unknown_units(draft: Draft, measures: list[Measure], unit: str) -> None:
    """Refuse whatever would be taken to be in the `unit`, and may not be."""
    if distances := [each for each in measures if each.unit in METRES]:
        raise InputError(f"{distances[0]} are no travel times; give a speed, as in --speed 30km/h")

    others = [each for each in measures if each.is_time]
    if draft.time_units.is_clock:  # plain numbers are then minutes, unless other lengths of time are not
        others = [each for each in others if each.unit != "min" and each is not draft.time_units.prices]
    plain = [each.title for each in measures if not each.unit and each.title != POINTS_DISTANCES]
    if plain and others:
        raise InputError(
            f"no unit is given for {' and '.join(plain)}, beside {others[0]}; give it, as in --time-unit {unit}"
        )

    in_days = [each for each in measures if each.unit in ("d", "wk")]
    if in_days and draft.time_units.is_clock and draft.timing.working_hours is not None:
        refuse_unless("24-hour-days", f"{in_days[0]} could count working days, or 24 hours each; give hours instead")

    changes = draft.changeover_measure
    is_added = changes.is_time and (draft.costs is not None or draft.points is not None)
    if is_added and (draft.timing.speed or changes.unit != (draft.cost_measure.unit or unit)):
        refuse_unless("same-unit", f"{changes} would be added to costs in another unit, and take as long as those")


def _priced(prices: Any, factor: float) -> Any:
    if isinstance(prices, dict):
        return {name: _priced(price, factor) for name, price in prices.items()}
    return [_priced(price, factor) for price in prices] if isinstance(prices, list) else prices and prices * factor
