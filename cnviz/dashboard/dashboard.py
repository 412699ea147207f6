"""The dashboard as users hold it: the same object in a notebook and on a server."""

import os
import sys
from typing import Any

import panel as pn

from .. import checks
from ..figures.notebook import prepare
from ..lessons.reader import load_lessons
from ..models import AlgorithmModel, ProblemModel, RunModel, links
from ..problems.problem import Problem
from ..solvers.result import Result
from .page import TABS, Page
from .session import Session, sentence


class Dashboard(pn.viewable.Viewer):
    """Make it the last line of a notebook cell, or call `.servable()`.

    Args:
        model: a RunModel to show and drive. By default a new one.
        link: a link, or its part after "?", to start from. On a server, the visitor's own link is applied after it.
        data: your own Problem, as from `load_problem`.
        lessons: a folder of your own lessons. By default the one that CNVIZ_LESSONS names, if any.
        synchronous: finish all work before returning, for hosts such as Colab that lose background updates.
        settings: any key of a link, such as n=1024, methods=["cnhtp"] or tab="theory".
    """

    def __init__(
        self,
        model: RunModel | None = None,
        *,
        link: str = "",
        data: Problem | None = None,
        lessons: str | os.PathLike[str] | None = None,
        synchronous: bool = "google.colab" in sys.modules,
        **settings: Any,
    ) -> None:
        super().__init__()
        if not isinstance(model, RunModel | None):
            raise TypeError(f"model must be a RunModel, not {type(model).__name__}: pass a Problem as data=")
        prepare()
        self._model = model or RunModel()
        self._session = s = Session(self._model, load_lessons(), synchronous)
        try:
            s.lessons = load_lessons(lessons or os.environ.get("CNVIZ_LESSONS"))
        except ValueError as error:
            if not s.served:
                raise
            s.say(sentence(error))  # a slip while a teacher edits a lesson must not take the class down
        if data is not None:
            self._model.update(data=data)
        s.open(links.decode(link))
        s.open(links.Link({key: links.parse(key, value) for key, value in settings.items()}))
        if s.served:
            arguments = pn.state.session_args.items()
            pairs = [(key, value.decode(errors="replace")) for key, values in arguments for value in values]
            s.open(links.decode(pairs[:200], s.limits.check_value))

    @property
    def model(self) -> RunModel:
        return self._model

    @property
    def problem(self) -> ProblemModel:
        """Set its parameters from code, and the widgets and figures follow."""
        return self._model.problem

    @property
    def algorithm(self) -> AlgorithmModel:
        return self._model.algorithm

    @property
    def link(self) -> str:
        """The current state, as the part of a link from its "?"."""
        return "?" + self._session.link

    def solve(self) -> dict[str, Result]:
        """The Result of each chosen method at the current settings."""
        return self._model.solve()

    def tab(self, name: str, controls: bool = True) -> Any:
        """One tab alone, with or without the sidebar. It shares this dashboard's state."""
        return Page(self._session, checks.choice("name", name, TABS), controls).layout

    def __panel__(self) -> Any:
        return Page(self._session).layout
