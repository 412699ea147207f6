"""What the page shows, apart from the run itself."""

from typing import Any

import param

from ..problems.generate import MAX_SEED
from ..solvers.methods import method_name
from ..theory.theorems import THEOREMS
from .base import Real, Whole
from .tabs.phase import PhaseSettings
from .tabs.sensitivity import SensitivitySettings
from .tabs.signals import SignalSettings

TABS = ("run", "steps", "theory", "sensitivity", "phase", "data")
CONTROLS = (
    "n", "m", "k", "matrix", "correlation", "signal", "noise", "seed",
    "methods", "q", "lam", "alpha", "gamma", "max_iter", "tol", "own", "presets",
)  # fmt: skip
HIDEABLE = ("header", "tabs", "controls", *TABS, *CONTROLS)
MAX_PINS = 3


class _Method(param.String):
    def __set__(self, obj: Any, value: Any) -> None:
        super().__set__(obj, value and method_name(value, self.name))


class ViewModel(SensitivitySettings, PhaseSettings, SignalSettings):
    tab = param.Selector(default="run", objects=list(TABS))
    focus = _Method("", doc="The method that is shown where there is room for only one.")
    theme = param.Selector(default="light", objects=["light", "dark"])
    hide = param.ListSelector(default=[], objects=list(HIDEABLE))
    lesson = param.String("")
    step = Whole(1, bounds=(1, 1_000_000))

    theorem = param.Selector(default="cnht", objects=list(THEOREMS))
    whatif = param.Boolean(False, label="What if δ were…")
    delta = Real(0.03, bounds=(0, 10), label="Hypothetical", doc="Stands in for δ at every order.")

    compare = param.Boolean(False, label="Compare all chosen methods")
    trial_seed = Whole(0, bounds=(0, MAX_SEED), label="Trial seed")

    source = param.Selector(default="media", objects=["media", "files"])
