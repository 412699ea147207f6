"""The kinds of experiment, by the name that saved settings give them."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..pausing import Work
from .filling import fill
from .line.plan import PhaseLine
from .line.results import LineResults
from .line.tracing import trace
from .map_plan import PhaseMap
from .plans import Plan
from .record import Record
from .results import MapResults, Results, SweepResults
from .sweep_plan import Sweep


class Kind(NamedTuple):
    plan: type[Plan]
    results: type[Results[Any]]
    fill: Callable[..., Work[Record[Any]]]
    """Takes the arguments of `filling.fill`."""


KINDS = {
    Sweep.kind: Kind(Sweep, SweepResults, fill),
    PhaseMap.kind: Kind(PhaseMap, MapResults, fill),
    PhaseLine.kind: Kind(PhaseLine, LineResults, trace),
}


def results_of(record: Record[Any]) -> Results[Any]:
    return KINDS[record.plan.kind].results(record.settled())
