"""Tab `run`: how each method fares on the current problem."""

from collections.abc import Callable

import panel as pn

from ...experiments.runs import Outcome
from ...figures.run import RunFigures
from ...files import answer_csv
from ...models import links
from ...models.view import MAX_PINS
from ...solvers.methods import label
from ...solvers.result import Result
from ...theory.guarantee import State
from .. import exports, fields, live
from ..session import Session
from ..sheet import Item, button, row, stack, text
from .base import Tab, failure, figure_pane


class RunTab(Tab):
    title, channel = "Run", "solve"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._figures, self._words, self._code_open = RunFigures(), list[Item | None](), False
        self._pane = figure_pane(self._figures.layout, "clamp(190px, (var(--page-height) - 232px) / 2, 33vw)")
        self.layout = pn.Column(self.sheet, self._pane, sizing_mode="stretch_width")

    def draw(self) -> None:
        s, progress = self.session, live.current(self.session)
        outcome: Outcome | None = progress.value
        ghosts = self._ghosts()
        if outcome:
            self._words = [stack(*self._verdicts(outcome), tone="verdicts grow"), *self._remarks(outcome)]
            if self.fresh("curves", *outcome.results.values(), outcome.assessments, *ghosts):
                self._figures.convergence.update(outcome.results, ghosts, outcome.bounds, s.run.algorithm.tol)
            if (shown := outcome.results.get(s.focus)) and self.fresh("coefficients", shown):
                data = s.run.problem.data
                self._figures.coefficients.update(shown, data.names if data else None)
        elif progress.error or not self._words:
            self._words = [stack(None if progress.error else text("Solving…", "soft"), tone="verdicts grow")]
        self._pane.visible = bool(outcome) or not progress.error
        code = None
        if self._code_open:
            code = {"type": "code", "tone": "box", "text": exports.script(s.run.spec(), s.loader)}
        tools = self._tools(outcome if progress.done and not progress.error else None)
        items = [failure(progress.error), row(self._words[0], tools, tone="top"), *self._words[1:], code]
        self.sheet.show(items, busy=not progress.done, solved=links.encode(s.run) if progress.done else None)

    def _ghosts(self) -> list[Result]:
        found: list[Result] = []
        for i, (_, spec) in enumerate(self.session.pins):
            if pinned := live.outcome(self.session, f"solve pin {i}", spec).value:
                found += pinned.results.values()
        return found

    def _verdicts(self, outcome: Outcome) -> list[Item]:
        lines = []
        for name in self.session.run.algorithm.methods:
            result = outcome.results.get(name)
            if result is None or name in outcome.running:
                words = f"{label(name)} is running…" + (f" iteration {result.iterations}" if result else "")
            else:
                words = result.summary
                if (found := (outcome.assessments or {}).get(name)) and found.guarantee.holds:
                    observed = "" if found.rate is None else f"; observed {found.rate:.2g}"
                    words += f" Theorem {found.guarantee.theorem}: ρ = {found.guarantee.rho:.2g}{observed}."
            lines.append(text(words, **fields.marked(name)))
        return lines

    def _remarks(self, outcome: Outcome) -> list[Item | None]:
        notes = dict.fromkeys(note for result in outcome.results.values() for note in result.notes)
        return [self._why_no_bound(outcome), text(" ".join(notes), "warn") if notes else None]

    def _why_no_bound(self, outcome: Outcome) -> Item | None:
        s, found = self.session, outcome.assessments
        if found is None:
            return text("Checking the theorems…", "soft")
        missing = {name: a.guarantee for name, a in found.items() if not a.guarantee.holds}
        rivals = [label(name) for name in outcome.results if name not in found]
        if missing:
            name = s.focus if s.focus in missing else next(iter(missing))
            g = missing[name]
            names = ", ".join(map(label, missing))
            whom = "No bound is drawn" if len(missing) == len(found) else f"No bound for {names}"
            verdict = "does not apply" if g.state == State.VIOLATED else "is undecided"
            reason = next(h.finding for h in g.failed if h.state == g.state)
            quick = "a quick search finds " if "≥" in reason else ""  # the theory tab searches on, and finds more
            words = f"{whom}. Theorem {g.theorem} {verdict}: {quick}{reason}"
        elif rivals:
            name, words = s.view.theorem, f"No bound for {', '.join(rivals)}: the theorems are about the CN methods."
        elif not outcome.bounds:
            name, words = s.view.theorem, "The theorems hold, but with no true x there is no error curve to bound."
        else:
            return None
        lead = button("theory", "See the theory", lambda: s.set(tab="theory", theorem=name), "link")
        return row(text(words, "soft"), None if "theory" in s.view.hide else lead)

    def _tools(self, outcome: Outcome | None) -> Item:
        s = self.session

        def pin() -> None:
            spec = s.run.spec()
            s.pins = [*s.pins, (links.encode(s.run) if spec.generated else "", spec)][-MAX_PINS:]

        def unpin() -> None:
            s.pins = []
            for i in range(MAX_PINS):
                s.drop(f"solve pin {i}")
                s.drop(f"solve pin {i} bp")

        def toggle_code() -> None:
            self._code_open = not self._code_open

        files = self._files(outcome) if outcome else {}
        kinds = [("", "Download…"), ("curves", "Curves (CSV)"), ("answer", "Coefficients (CSV)"),
                 ("arrays", "Everything (NPZ)"), ("page", "Page with playback (HTML)")]  # fmt: skip
        menu = {"type": "select", "key": "download", "options": kinds, "value": "", "tone": "menu"}

        def download(kind: str) -> None:
            if kind not in files:
                raise ValueError("the run has not finished, so there is nothing to download yet")
            self.download(*files[kind])

        return stack(
            row(
                button("pin", "Pin", pin, help="Keep these curves as ghosts while you change the settings."),
                button("unpin", f"Unpin {len(s.pins)}", unpin) if s.pins else None,
                button("code", "Hide Python" if self._code_open else "Copy as Python", toggle_code),
                menu | {"on": download},
            ),
            fields.focus_chips(s) if len(s.run.algorithm.methods) > 1 else None,
            tone="tools",
        )

    def _files(self, outcome: Outcome) -> dict[str, tuple[str, Callable[[], bytes]]]:
        s, results = self.session, outcome.results
        spec, link, focus, data = s.run.spec(), links.encode(s.run), s.focus, s.run.problem.data
        truth = next(iter(results.values())).x_true
        answers = {name: r.x for name, r in results.items()} | ({} if truth is None else {"true x": truth})
        return {
            "curves": ("cnviz-curves.csv", lambda: exports.curves_csv(results)),
            "answer": ("cnviz-coefficients.csv", lambda: answer_csv(answers, data and data.names).encode()),
            "arrays": ("cnviz-run.npz", lambda: exports.arrays(spec, results, link)),
            "page": ("cnviz-run.html", lambda: exports.standalone(spec, outcome, focus, link)),
        }
