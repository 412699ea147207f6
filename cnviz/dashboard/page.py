"""The page: the header, the sidebar, the lesson, and the tab in sight."""

from typing import Any

import panel as pn

from ..figures.notebook import in_notebook
from ..figures.style import THEMES, rules
from ..models import links
from ..models.view import ViewModel
from . import fields
from .controls import Controls
from .session import Session
from .sheet import Item, Sheet, button, row, stack, text
from .tabs.base import Tab
from .tabs.data import DataTab
from .tabs.phase import PhaseTab
from .tabs.run import RunTab
from .tabs.sensitivity import SensitivityTab
from .tabs.steps import StepsTab
from .tabs.theory import TheoryTab

TABS: dict[str, type[Tab]] = {
    tab.title.lower(): tab for tab in (RunTab, StepsTab, TheoryTab, SensitivityTab, PhaseTab, DataTab)
}
_BODY = """
:host { flex: 1 1 0 !important; min-height: 0 !important; }
@media (max-width: 700px) { :host { flex-direction: column-reverse !important; } }
"""
_SIDEBAR = """
:host { flex: 0 0 340px !important; overflow-y: auto; height: 100% !important; background: var(--panel);
  border-right: 1px solid var(--rule); }
@media (max-width: 700px) { :host { flex: 0 0 42% !important; } }
"""
_MAIN = ":host { flex: 1 1 0 !important; min-width: 0 !important; overflow: hidden auto; height: 100% !important; }"


class Page:
    """With `only`, the page is that one tab. A tab is built when it is first opened."""

    def __init__(self, session: Session, only: str | None = None, controls: bool = True) -> None:
        self._session, self._only, self._with_controls = session, only, controls
        self._header, self._controls = Sheet(session), Controls(session)
        self._controls.sheet.stylesheets = [_SIDEBAR]
        self._tabs: dict[str, Tab] = {}
        self._main = pn.Column(sizing_mode="stretch_width", stylesheets=[_MAIN])
        body = pn.Row(self._controls.sheet, self._main, sizing_mode="stretch_width", stylesheets=[_BODY])
        self.layout = pn.Column(self._header, body, sizing_mode="stretch_width", margin=0)
        session.attach(self)

    def redraw(self) -> None:
        s, view = self._session, self._session.view
        if not s.served and in_notebook() and self.layout._models and not self._header.on_screen:
            return  # the cell's output is on its way to the browser, which would drop an update that overtook it
        height = "100dvh" if s.served else "768px"
        usable = f"calc({height} - {self._taken()}px)"
        theme = [f":host {{ {THEMES[view.theme]} --page-height: {usable}; height: {height} !important; }}"]
        if self.layout.stylesheets != theme:
            self.layout.stylesheets = theme
        try:
            self._draw_tab()
        finally:
            self._controls.sheet.visible = self._with_controls and "controls" not in view.hide
            self._controls.redraw()
            page = {"theme": view.theme, "tone": "header"} | ({"link": s.link} if s.served else {"greet": True})
            self._header.show([self._bar(), self._lesson(), self._toast()], **page)
        if not s.served:
            pn.io.push_notebook(self.layout)

    def _taken(self) -> int:
        """Pixels of height that the lesson takes from the figures."""
        return 88 if self._session.view.lesson else 0

    def _draw_tab(self) -> None:
        name = self._only or self._session.view.tab
        if name not in self._tabs:
            self._tabs[name] = TABS[name](self._session)
            self._tabs[name].layout.stylesheets = rules("flex: none !important; max-height: none !important;")
            self._tabs[name].redraw()
            self._main.append(self._tabs[name].layout)
        for other, tab in self._tabs.items():
            if other != name and tab.layout.visible:
                self._session.pause(tab.channel)
            tab.layout.visible = other == name
        self._tabs[name].redraw()

    def _bar(self) -> Item | None:
        s, view = self._session, self._session.view
        if self._only or "header" in view.hide:
            return None
        titles = {name: tab.title for name, tab in TABS.items() if name not in view.hide}
        lessons = {"": "Lessons…"} | {name: lesson.title for name, lesson in s.lessons.items()}
        other = "dark" if view.theme == "light" else "light"
        return row(
            text("cnviz", "brand"),
            None if "tabs" in view.hide else fields.switch(s, "tab", "Tabs", titles),
            fields.select(s, "lesson", lessons, label="", tone="push", on=self._teach),
            button("theme", other.capitalize(), lambda: s.set(theme=other), help=f"Switch to the {other} theme."),
        )

    def _teach(self, name: Any) -> None:
        s = self._session
        if not name:
            s.set(lesson="")
            return
        kept = {"theme", "hide"}
        s.view.param.update(**{key: value for key, value in links.defaults(ViewModel).items() if key not in kept})
        s.pins = []
        s.open(links.decode([("lesson", str(name))]), reset=True)
        self._restart()

    def _restart(self) -> None:
        """A lesson's experiment starts by itself."""
        if start := getattr(self._tabs.get(self._session.view.tab), "start", None):
            start()

    def _lesson(self) -> Item | None:
        s = self._session
        if not (lesson := s.lessons.get(s.view.lesson)):
            return None

        def show() -> None:
            s.open(links.decode(lesson.then, s.limits.check_value))
            self._restart()

        names = list(s.lessons)
        following = names[names.index(s.view.lesson) + 1 :]
        return row(
            stack(
                text("", "question", lead=lesson.question),
                text(lesson.move, lead="Try:"),
                text(lesson.notice, lead="Notice:"),
                tone="grow",
            ),
            row(
                button("then", "Do it for me", show, "primary") if lesson.then else None,
                button("again", "Start again", lambda: self._teach(s.view.lesson)),
                button("next", "Next", lambda: self._teach(following[0])) if following else None,
                button("close", "Close", lambda: self._teach("")),
            ),
            tone="lesson",
        )

    def _toast(self) -> Item | None:
        if self._session.message is None:
            return None
        words, tone = self._session.message
        return row(text(words), button("dismiss", "Dismiss", lambda: None), tone=f"toast {tone}")
