"""See sparse recovery work: compressed Newton thresholding solvers and a live dashboard."""

from .problems.generate import make_problem
from .problems.problem import Problem
from .solvers.loop import iterate, solve
from .solvers.methods import register_method
from .solvers.result import Result, Status, Step
from .solvers.weights import optimal_weights

__all__ = [
    "Problem",
    "Result",
    "Status",
    "Step",
    "iterate",
    "make_problem",
    "optimal_weights",
    "register_method",
    "solve",
]
