"""The settings of the intro tab."""

from ..base import Model


class IntroSettings(Model):
    pass
