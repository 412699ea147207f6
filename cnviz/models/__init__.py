"""Param classes that wrap the library, and the frozen settings that they hand to it. Nothing here imports Panel."""

from .algorithm import AlgorithmModel
from .problem import ProblemModel
from .run import RunModel

__all__ = ["AlgorithmModel", "ProblemModel", "RunModel"]
