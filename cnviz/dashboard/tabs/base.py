"""What every tab has: a sheet of controls and words, and figures under it."""

from collections.abc import Callable
from typing import Any, ClassVar

import panel as pn

from ...figures.style import rules
from ..session import Session, at_once, sentence
from ..sheet import Item, Sheet, text


def figure_pane(layout: Any, height: str = "", css: str = "") -> Any:
    """`height` is that of each plot, in CSS. It may use --page-height, the room that the page has."""
    layout.stylesheets = rules(f"{css} padding: 0 4px; box-sizing: border-box; --plot-height: {height or 'initial'};")
    return pn.pane.Bokeh(layout, sizing_mode="stretch_width", margin=0, stylesheets=layout.stylesheets)


def failure(error: BaseException | None) -> Item | None:
    return None if error is None else text(sentence(error), "bad box")


class Tab(pn.viewable.Viewer):
    """Subclasses set `layout` and write `draw`, which runs after every change while the tab is in sight."""

    title: ClassVar[str]
    channel: ClassVar[str]
    """The beginning of the names of the channels that only this tab uses."""
    layout: Any

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.sheet = session, Sheet(session)
        self._drawn: dict[str, tuple[Any, ...]] = {}
        self._download: tuple[str, Callable[[], bytes]] | None = None

    def __panel__(self) -> Any:
        return self.layout

    def draw(self) -> None:
        raise NotImplementedError

    def redraw(self) -> None:
        self.draw()
        self.deliver()

    def fresh(self, part: str, *inputs: Any) -> bool:
        """Whether a part's inputs differ from when it was last drawn. Numbers and text compare by value."""
        before, self._drawn[part] = self._drawn.get(part), inputs
        if before is None or len(before) != len(inputs):
            return True
        pairs = zip(before, inputs, strict=True)
        return not all(old is new or (isinstance(old, str | float | int) and old == new) for old, new in pairs)

    def download(self, name: str, write: Callable[[], bytes]) -> None:
        """Write a file in the background, then hand it to the browser."""
        self._download = (name, write)

    def deliver(self) -> None:
        if self._download:
            name, write = self._download
            progress = self.session.fetch(f"download {self.title}", write, at_once(write), slow=True)
            if progress.done:
                self._download = None
                self.session.drop(f"download {self.title}")
                if progress.error:
                    raise progress.error
                self.sheet.download(name, progress.value)
