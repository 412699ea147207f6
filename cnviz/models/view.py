"""What the page shows, apart from the run itself."""

from typing import Any

import param

from ..experiments.plans import AXES
from ..problems.bases import BASES
from ..problems.generate import MAX_SEED
from ..problems.media import SAMPLES
from ..solvers.methods import method_name
from ..theory.theorems import THEOREMS
from .base import Model, Real, Whole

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


class ViewModel(Model):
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
    chart = param.Selector(default="curves", objects=["curves", "heat"])
    over = param.Selector(default="lam", objects=[*AXES, "k"], label="Sweep")
    values = param.String("", label="Values")
    ks = param.String("", label="k")
    trials = Whole(10, bounds=(1, 1_000_000), label="Trials")
    map_n = Whole(128, bounds=(8, 1_000_000), label="Map size n")
    grid = Whole(12, bounds=(2, 1000), label="Cells a side")
    map_trials = Whole(5, bounds=(1, 1_000_000), label="Trials")

    source = param.Selector(default="media", objects=["media", "files"])
    sample = param.Selector(default="photo", objects=[*SAMPLES, "upload"], label="Original")
    basis = param.Selector(default="db4", objects=list(BASES), label="Basis")
    ratio = Real(0.4, bounds=(0.02, 1), label="Sampling ratio", doc="Measurements for each pixel or sample.")
    terms = Whole(0, bounds=(0, 1_000_000), label="Terms", doc="Coefficients to recover. 0 means m/5.")
