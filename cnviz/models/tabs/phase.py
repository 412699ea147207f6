"""The settings of the phase tab."""

from ..base import Model, Whole


class PhaseSettings(Model):
    map_n = Whole(128, bounds=(8, 1_000_000), label="Map size n")
    grid = Whole(12, bounds=(2, 1000), label="Cells a side")
    map_trials = Whole(5, bounds=(1, 1_000_000), label="Trials")
