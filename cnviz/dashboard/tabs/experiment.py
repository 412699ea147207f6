"""What the sensitivity and phase tabs share: starting, watching, stopping, saving and opening an experiment."""

import time
from typing import Any, ClassVar

from ...experiments.engine import Job
from ...experiments.plans import Plan
from ...experiments.results import Results
from ...experiments.store import parse_results, results_csv
from ...files import Upload
from .. import fields
from ..session import Session, at_once
from ..sheet import Item, button, chips, row, text, upload
from .base import Tab, failure

_REFRESH = 0.4, 1.5
"""Seconds between redraws, early and late in a job. Each takes the cores from the trials, in the browser too."""
_WORDS = {
    "variants": "the methods or their parameters", "ks": "k", "axes": "the swept values", "seed": "the trial seed",
    "deltas": "the grid", "rhos": "the grid", "max_iter": "the iteration budget", "tol": "the tolerance",
}  # fmt: skip


class ExperimentTab(Tab):
    """Subclasses write `plan`, `settings` and `draw_results`."""

    kind: ClassVar[type[Plan]]

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.results: Results | None = None
        self._job: Job | None = None
        self._opening: Upload | None = None
        self._wanted, self._source, self._series = True, "", ""

    def plan(self) -> Plan:
        """The experiment that the current settings describe."""
        raise NotImplementedError

    def settings(self) -> list[Item | None]:
        raise NotImplementedError

    def draw_results(self, results: Results) -> list[Item | None]:
        """Update the figures. Return any controls that choose among them."""
        raise NotImplementedError

    def shared_settings(self) -> dict[str, Any]:
        s, p, a = self.session, self.session.run.problem, self.session.run.algorithm
        methods = a.methods if s.view.compare else [s.focus]
        return {
            "variants": tuple(map(a.variant, methods)), "matrix": p.matrix, "signal": p.signal, "noise": p.noise,
            "correlation": p.correlation, "seed": s.view.trial_seed, "max_iter": a.max_iter, "tol": a.tol,
        }  # fmt: skip

    def start(self) -> None:
        self._wanted = True

    def stop(self) -> None:
        if self._job:
            self._job.stop()

    def _start(self, plan: Plan) -> None:
        s, began = self.session, time.monotonic()
        shown = began - _REFRESH[0]

        def on_change(trials: list[Any]) -> None:
            nonlocal shown
            now = time.monotonic()
            if job.done or now - shown > min(_REFRESH[0] + (now - began) / 6, _REFRESH[1]):
                shown = now
                s.changed()
            if now - began > s.limits.max_seconds:
                job.stop(s.limits.timed_out())

        s.limits.check_plan(plan)
        self.stop()
        job = self._job = Job(Results(plan), on_change, owner=s)
        self.results, self._source = job.results, ""
        s.start_job(job)

    def _open(self, file: Upload) -> None:
        self._opening = file

    def _finish_opening(self, file: Upload) -> None:
        def read() -> Results:
            results = parse_results(file.data, file.name)
            self.session.limits.check_cells(results._plan)
            if not isinstance(results._plan, self.kind):
                other = "phase" if results._plan.kind == "phase" else "sensitivity"
                raise ValueError(f"{file.name} belongs in the {other} tab: open it there")
            return results

        progress = self.session.fetch(f"open {self.title}", id(file), at_once(read), slow=True)
        if progress.done:
            self._opening = None
            self.session.drop(f"open {self.title}")
            if progress.error:
                self.session.say(progress.error)
            else:
                self.stop()
                self.results, self._job, self._source = progress.value, None, file.name

    def draw(self) -> None:
        s, plan, error = self.session, None, None
        if self._opening:
            self._finish_opening(self._opening)
        try:
            plan = self.plan()
            if self._wanted:
                self._start(plan)
        except (ValueError, TypeError) as refusal:
            error = refusal
            if self._wanted and plan:
                s.say(refusal)
        self._wanted = False
        job, results = self._job, self.results
        running = job is not None and not job.done
        pickers = self.draw_results(results) if results is not None else []
        actions = row(
            button("stop", "Stop", self.stop, "primary") if running else button("start", "Run", self.start, "primary"),
            {"type": "progress", "value": len(job.results) / max(1, job.expected)} if job and running else None,
            self._status(plan, running),
            button("save", "Download CSV", self._save, disabled=not results),
            upload("open", "Open results", self._open, s.limits.upload_bytes),
        )
        methods = [] if s.view.compare else [fields.focus_chips(s)]
        self.sheet.show([
            row(*self.settings(), tone="wide"), row(*methods, fields.check(s, "compare"), *pickers, tone="wide"),
            actions, failure(error if plan is None else job.error if job else None),
        ], busy=running)  # fmt: skip

    def pick(self, names: list[str]) -> tuple[str, Item | None]:
        """Which of several figures to show, and the control that chooses."""
        focus = next((name for name in names if name.lower() == self.session.focus), names[0])
        chosen = self._series if self._series in names else focus
        options = [{"value": name, "label": name} for name in names]
        picker = chips("series", "Shown", options, [chosen], lambda name: setattr(self, "_series", name))
        return chosen, row(text("Show"), picker) if len(names) > 1 else None

    def _status(self, plan: Plan | None, running: bool) -> Item:
        results = self.results
        if results is None:
            return text("", "grow")
        if self._source:
            return text(f"From {self._source}. {results.summary}", "grow")
        if plan is not None and plan != results._plan:
            was, now = results._plan.settings(), plan.settings()
            changed = dict.fromkeys(_WORDS.get(key, key) for key in now if was.get(key) != now[key])
            return text(f"Out of date: you have changed {', '.join(changed)}. Run it again.", "warn grow")
        words = f"{len(results):,} trials" + ("…" if running else "." if results.complete else ", stopped early.")
        if self.session.run.problem.data is not None:
            words += f" These are generated problems with n = {results._plan.n}, not your data."
        elif results._plan.signal == "compressible":
            words += " A compressible x is never recovered exactly: raise the tolerance to see a transition."
        elif results._plan.noise >= results._plan.tol / 2:
            words += " This much noise keeps the error above the tolerance: raise it to see a transition."
        return text(words, "soft grow")

    def _save(self) -> None:
        if results := self.results:
            self.download(f"cnviz-{results._plan.kind}.csv", lambda: results_csv(results).encode())
