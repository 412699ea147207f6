"""The settings of the intro tab: its problem of two equations in three unknowns."""

from ..base import Model, Real


class IntroSettings(Model):
    y1 = Real(1.1, bounds=(-1.5, 1.5), label="First measurement")
    y2 = Real(0.6, bounds=(-1.5, 1.5), label="Second measurement")
    angle = Real(40.0, bounds=(20, 60), label="Angle between columns", doc="In degrees.")
