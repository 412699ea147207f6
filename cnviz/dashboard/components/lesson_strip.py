"""The face of a lesson."""

from collections.abc import Callable
from typing import Any, ClassVar, Literal, TypedDict

import param
from panel.custom import JSComponent

from .assets import script, styles

Stage = Literal["predict", "act", "explain"]


class Scene(TypedDict):
    """`ask`, `choices`, `tell` and the labels of `buttons` are HTML. The other strings are text."""

    title: str
    place: str
    stage: Stage
    ask: str
    choices: list[str]
    guess: int | None
    answer: int | None
    tell: str
    """What to do, or else the explanation."""
    status: str
    point: list[str]
    """The CSS classes of the controls and figures to outline."""
    buttons: dict[str, str]
    """Their labels by name. One with no label is hidden."""


class LessonStrip(JSComponent):
    """`on_press` gets the name of a button, or the index of a choice. Unlike a layout of widgets, it keeps its height
    and the keyboard's focus from stage to stage, and can outline other parts of the page."""

    scene = param.Dict()

    _bundle = script("lesson_strip")
    _stylesheets: ClassVar[list[str]] = [styles("button"), styles("words"), styles("lesson_strip")]

    def __init__(self, on_press: Callable[[str | int], None], **params: Any) -> None:
        super().__init__(**params)
        self.press = on_press

    def _handle_msg(self, data: Any) -> None:
        if isinstance(data, str | int):
            self.press(data)
