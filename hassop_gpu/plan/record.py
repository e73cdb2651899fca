"""What a result records of its run, so that an experiment can be reported and repeated."""

import math
from dataclasses import asdict
from typing import Any

from ..arrays import Array
from ..machine import processor_name
from ..model.arc_weights import ArcWeights
from ..options import OPTION_SPECS, PRESETS_OF_GROUP, Options
from ..searches.paper.kind import PaperKind
from .facts import Machine
from .plan import Plan

GIVEN = "given"  # This stands for an order or an array, which a result does not repeat.


def options_used(plan: Plan, options: Options, initial: Array | None, weights: ArcWeights | None) -> dict[str, Any]:
    """Return the keywords of `solve` that applied to a run, with the plan's choice where none was given."""
    machine = plan.machine
    values = vars(options) | {"ants": plan.search.ants, "backend": plan.backend, "threads": machine.threads}
    values["device"] = machine.gpu.number if machine.gpu else None
    if isinstance(plan.search, PaperKind):
        parameters = plan.search.parameters
        values |= asdict(parameters) | {"beam": None}
        if parameters.q0 is not None and not parameters.follow:
            values["s"] = None
    used = {}
    for name, value in values.items():
        presets = PRESETS_OF_GROUP.get(OPTION_SPECS[name].group, [options.preset])
        if options.preset in presets and value not in (None, math.inf, -math.inf):  # JSON has no infinite numbers.
            used[name] = value
    arrays = {"initial": initial}
    if weights:
        arrays |= {"heuristic": weights.heuristic, "pheromone": weights.pheromone}
    return used | {name: GIVEN for name, array in arrays.items() if array is not None}


def hardware_of(machine: Machine) -> dict[str, Any]:
    return {"processor": processor_name(), "gpu": machine.gpu.name if machine.gpu else None}
