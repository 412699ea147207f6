"""Tab `steps`: one run, iteration by iteration."""

import panel as pn

from ...experiments.runs import Outcome, record
from ...figures.steps import StepFigures, frame_lines
from .. import fields, live
from ..session import Session
from ..sheet import row, text
from .base import Tab, failure, figure_pane


class StepsTab(Tab):
    title, channel = "Steps", "steps"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._figures, self._lines, self._words = StepFigures(), list[str](), "Solving…"
        pane = figure_pane(self._figures.layout, "clamp(96px, (var(--page-height) - 205px) / 5, 13vw)")
        self.layout = pn.Column(self.sheet, pane, sizing_mode="stretch_width")

    def draw(self) -> None:
        s = self.session
        progress = live.fetch(s, "steps", s.run.spec().only(s.focus), record)
        recording: Outcome | None = progress.value
        if recording and self.fresh("frames", recording):
            result, data = recording.results[s.focus], s.run.problem.data
            self._figures.update(result, recording.steps)
            self._lines, self._words = frame_lines(recording.steps, data.names if data else None), result.summary
            if any("rescaled" in note for note in result.notes):
                self._words += " g, d and u are for columns rescaled to unit length, and x is in your units."
            if len(recording.steps) < result.iterations:
                self._words += f" Playback holds the first {len(recording.steps)}."
        player = {
            "type": "player", "key": "step", "script": self._figures.show.id, "lines": self._lines,
            "value": s.view.step, "on": lambda step: s.set(step=step),
        }  # fmt: skip
        top = row(fields.focus_chips(s), text(self._words if progress.done else "Solving…", "grow"), tone="wide")
        self.sheet.show([failure(progress.error), top, player], busy=not progress.done)
