"""The settings of the data tab for a picture or a sound."""

import param

from ...problems.bases import BASES
from ...problems.samples import SAMPLES
from ..base import Model, Real, Whole


class SignalSettings(Model):
    sample = param.Selector(default="photo", objects=[*SAMPLES, "upload"], label="Original")
    basis = param.Selector(default="db4", objects=list(BASES), label="Basis")
    ratio = Real(0.4, bounds=(0.02, 1), label="Sampling ratio", doc="Measurements for each pixel or sample.")
    terms = Whole(0, bounds=(0, 1_000_000), label="Terms", doc="Coefficients to recover. 0 means m/5.")
