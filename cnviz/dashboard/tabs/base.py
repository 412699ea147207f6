"""What every tab has: a sheet of controls and words, and figures under it."""

from collections.abc import Callable
from typing import Any, ClassVar

import panel as pn

from ..session import Session, at_once, sentence
from ..sheet import Item, Sheet, text


def figure_pane(layout: Any, **options: Any) -> Any:
    return pn.pane.Bokeh(layout, sizing_mode="stretch_width", margin=(0, 4), theme=None, **options)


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
        return not all(
            a is b or (isinstance(a, str | float | int) and a == b) for a, b in zip(before, inputs, strict=True)
        )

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
