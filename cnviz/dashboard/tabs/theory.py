"""Tab `theory`: what each theorem demands, and whether this problem meets it."""

from typing import Any

import panel as pn

from ...models.assessing import judge, profile
from ...pausing import Work
from ...plots.formulas import statement
from ...plots.theory import TheoryFigures
from ...solvers.methods import label
from ...theory.guarantee import Guarantee, State
from ...theory.ric import Bracket
from ...theory.theorems import THEOREMS
from .. import fields
from ..presets import preset
from ..session import Session
from ..sheet import Item, Sheet, chips, markup, row, stack, text
from .base import Tab, failure, figure_pane

_SIGNS = {State.CERTIFIED: ("✓", "good"), State.VIOLATED: ("✗", "bad"), State.UNDECIDED: ("?", "warn")}
_DELTAS = [
    0,
    0.002,
    0.005,
    0.01,
    0.02,
    0.03,
    0.04,
    0.05,
    0.06,
    0.07,
    0.08,
    0.1,
    0.12,
    0.15,
    0.2,
    0.25,
    0.3,
    0.5,
    0.8,
    1,
]
_GAP = (
    "The published proof bounds only 2k entries of u − x_S but uses the bound for all of them. "
    "The theorem is shown as stated: it has held in every run tested."
)


class TheoryTab(Tab):
    title, channel = "Theory", "profile"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._figures, self._known = TheoryFigures(), dict[int, Bracket]()
        self._words = Sheet(session, styles={"flex": "1 1 380px", "min-width": "0"})
        pane = figure_pane(self._figures.layout, styles={"flex": "3 1 610px", "min-width": "0"})
        styles = {"flex-wrap": "wrap", "--plot-height": "max(200px, calc((var(--page-height) - 245px) / 2))"}
        body = pn.Row(self._words, pane, sizing_mode="stretch_width", styles=styles)
        self.layout = pn.Column(self.sheet, body, sizing_mode="stretch_width")

    def draw(self) -> None:
        s, view, spec = self.session, self.session.view, self.session.run.spec()
        n, k, q = spec.shape[1], spec.k, s.run.algorithm.q

        def start() -> Work[Any]:
            s.limits.check_size(*spec.shape, generated=spec.generated)
            return profile(spec.source, k, q, s.host.cache)

        progress = s.fetch(
            "profile", (getattr(spec.source, "of_matrix", spec.source), k, q), start, shared=spec.generated
        )
        known = progress.value or {}
        supposed = view.delta if view.whatif else None
        given = known if supposed is None else {order: Bracket(order, supposed, supposed, ()) for order in (1, n)}
        parameters = {name: s.run.algorithm.variant(name).arguments(k) for name in THEOREMS}
        verdicts = {name: judge(name, n, k, parameters[name], given) for name in THEOREMS}
        chosen, lam = verdicts[view.theorem], parameters[view.theorem]["lam"]

        options = [{"value": name, "label": f"{g.theorem} {label(name)} {_SIGNS[g.state][0] if given else '…'}",
                    "help": g.state.value, **fields.marked(name)} for name, g in verdicts.items()]  # fmt: skip
        picker = chips("theorem", "Theorem", options, [view.theorem], lambda value: s.set(theorem=value))
        what_if = fields.slider(s, "delta", _DELTAS, "δ", disabled=not view.whatif, help=None)
        banner = "Hypothetical: δ is set by hand and says nothing about this matrix. The run tab ignores it."
        self.sheet.show([
            failure(progress.error),
            row(picker, row(preset(s, "certified"), preset(s, "certified-noisy"), tone="push")),
            row(fields.check(s, "whatif"), what_if, text(banner, "warn grow") if view.whatif else None, tone="wide"),
        ], busy=not progress.done)  # fmt: skip
        checklist = self._checklist(chosen, view.whatif) if given else text("Bracketing δ for this matrix…", "box soft")
        gap = text(_GAP, "soft statement") if view.theorem in ("cnot", "cnotp") else None
        self._words.show([checklist, markup(statement(view.theorem), "statement"), gap])
        if (known or view.whatif) and self.fresh("figures", progress.value, view.theorem, lam, supposed):
            self._figures.update(chosen, n, k, q, lam, known, supposed)

    def _checklist(self, g: Guarantee, supposed: bool) -> Item:
        verdict = {State.CERTIFIED: "is certified", State.VIOLATED: "does not apply", State.UNDECIDED: "is undecided"}
        if supposed:
            verdict = {State.CERTIFIED: "would hold", State.VIOLATED: "would not apply"} | {
                State.UNDECIDED: "is undecided"
            }
        rates = f"ρ = {g.rho:.3g}, τ = {g.tau:.3g}." if g.holds else ""
        lines = [text(rates, lead=f"Theorem {g.theorem} ({label(g.method)}) {verdict[g.state]}.")]
        for h in g.hypotheses:
            sign, tone = _SIGNS[h.state]
            lead = ("Would hold" if supposed and h.state == State.CERTIFIED else h.state.value.capitalize()) + ":"
            lines.append(text(f"{h.finding} {h.remedy}", lead=lead, mark=sign, colour=f"var(--{tone})"))
        return stack(*lines, tone="box hypothetical" if supposed else "box")
