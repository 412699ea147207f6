"""The tab "Intro"."""

from ..layout import toolbar
from ..popups import Popups
from ..session import Session
from ..words import Words, paragraph
from .base import Tab


class IntroTab(Tab):
    title = "Intro"

    def __init__(self, session: Session, popups: Popups) -> None:
        super().__init__(session, popups)
        self._words = Words()
        self.layout = toolbar(self._words)

    def draw(self) -> None:
        self._words.write(paragraph("This tab is being rebuilt."))
