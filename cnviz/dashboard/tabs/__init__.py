"""One module for each tab. A line in TABS, and its name in the view's model, put it on the page."""

from .base import Tab
from .data import DataTab
from .intro import IntroTab
from .phase import PhaseTab
from .run import RunTab
from .sensitivity import SensitivityTab
from .steps import StepsTab
from .theory import TheoryTab

TABS: dict[str, type[Tab]] = {
    "intro": IntroTab,
    "run": RunTab,
    "steps": StepsTab,
    "theory": TheoryTab,
    "sensitivity": SensitivityTab,
    "phase": PhaseTab,
    "data": DataTab,
}
