"""The settings of the sensitivity tab."""

import param

from ...experiments.plans import AXES
from ..base import Model, Whole


class SensitivitySettings(Model):
    chart = param.Selector(default="curves", objects=["curves", "heat"])
    over = param.Selector(default="lam", objects=[*AXES, "k"], label="Sweep")
    values = param.String("", label="Values")
    ks = param.String("", label="k")
    trials = Whole(10, bounds=(1, 1_000_000), label="Trials")
    tune = param.Boolean(
        False, label="Each at its best λ", doc="Give each method its own best λ, found on other problems."
    )
