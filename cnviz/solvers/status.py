"""The ways in which a run can end."""

from enum import StrEnum


class Status(StrEnum):
    RECOVERED = "recovered"
    """Within `tol` of the true x."""
    CONVERGED = "converged"
    """The residual vanished or, with no true x to compare, the run reached a fixed point."""
    STALLED = "stalled"
    """A cycle, or a fixed point that is not the true x."""
    DIVERGED = "diverged"
    MAX_ITER = "max_iter"
