"""The strip under the header that teaches a lesson."""

from typing import Any

from .fields import Fields
from .layout import GROW, column, row, update
from .session import Session
from .words import Words, paragraph


class LessonView:
    """`layout` is empty, and costs nothing, until a lesson is opened."""

    def __init__(self, session: Session) -> None:
        self._session, self._state, self._shown = session, session.state, ""
        self.layout = column()

    def teach(self, name: str) -> None:
        self._state.reset(keep=("theme", "hide"))
        self._state.open([("lesson", name)])

    def redraw(self) -> None:
        if (name := self._state.view.lesson) != self._shown:
            self._shown = name
            update(self.layout, objects=[self._strip(name)] if name in self._session.lessons else [])

    def _strip(self, name: str) -> Any:
        lesson, fields = self._session.lessons[name], Fields(self._session)
        words = Words(
            paragraph("", lead=lesson.question),
            paragraph(lesson.move, lead="Try:"),
            paragraph(lesson.notice, lead="Notice:"),
            stylesheets=GROW,
        )
        move = fields.button("Do it for me", lambda: self._state.open(lesson.then), "primary")
        return row(words, move, fields.button("Close", lambda: self._state.set(lesson="")), css="padding: 5px 12px;")
