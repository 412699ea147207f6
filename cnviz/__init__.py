"""See sparse recovery work: compressed Newton thresholding solvers and a live dashboard."""

import importlib
from typing import TYPE_CHECKING, Any

from .problems.generate import make_problem
from .problems.problem import Problem
from .solvers.loop import iterate, solve
from .solvers.methods import register_method
from .solvers.result import Result, Status, Step
from .solvers.weights import optimal_weights
from .theory.guarantee import guarantee
from .theory.ric import ric

if TYPE_CHECKING:
    from .dashboard.dashboard import Dashboard
    from .experiments.api import phase_map, sweep
    from .experiments.store import load_results
    from .models import AlgorithmModel, ProblemModel, RunModel
    from .problems.files import load_problem

# Loaded on first use, so that scripts and worker processes start quickly.
_LAZY = {
    "Dashboard": "dashboard.dashboard",
    "phase_map": "experiments.api",
    "sweep": "experiments.api",
    "load_results": "experiments.store",
    "AlgorithmModel": "models",
    "ProblemModel": "models",
    "RunModel": "models",
    "load_problem": "problems.files",
}

__all__ = [
    "AlgorithmModel",
    "Dashboard",
    "Problem",
    "ProblemModel",
    "Result",
    "RunModel",
    "Status",
    "Step",
    "guarantee",
    "iterate",
    "load_problem",
    "load_results",
    "make_problem",
    "optimal_weights",
    "phase_map",
    "register_method",
    "ric",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'cnviz' has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_LAZY[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
