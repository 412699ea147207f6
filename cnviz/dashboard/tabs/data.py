"""Tab `data`: a real signal or picture, or the user's own A and y."""

import panel as pn
from bokeh import models as bk

from .. import fields
from ..session import Session
from .base import Tab, figure_pane
from .data_files import OwnProblem
from .data_media import RealSignal


class DataTab(Tab):
    title, channel = "Data", "data"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._parts: dict[str, RealSignal | OwnProblem] = {"media": RealSignal(self), "files": OwnProblem(self)}
        figures = bk.Column(*(part.layout for part in self._parts.values()), sizing_mode="stretch_width")
        self.layout = pn.Column(self.sheet, figure_pane(figures), sizing_mode="stretch_width")

    def draw(self) -> None:
        s, source = self.session, self.session.view.source
        for name, part in self._parts.items():
            part.layout.visible = name == source
            if name != source:
                s.pause(f"data-{name}")
        switch = fields.switch(s, "source", "Source", {"media": "A signal or picture", "files": "Your own A and y"})
        items, busy = self._parts[source].draw(switch)
        self.sheet.show(items, busy=busy)
