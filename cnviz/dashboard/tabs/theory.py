"""Tab `theory`: what each theorem demands, and whether this problem meets it."""

import panel as pn

from ...experiments.assessing import judge, profile
from ...figures.formulas import statement
from ...figures.style import rules
from ...figures.theory import TheoryFigures
from ...solvers.methods import label
from ...theory.guarantee import Guarantee, State
from ...theory.ric import Bracket
from ...theory.theorems import THEOREMS
from .. import fields, live
from ..presets import preset
from ..session import Session
from ..sheet import Item, Sheet, chips, markup, row, stack, text
from .base import Tab, failure, figure_pane

_SIGNS = {State.CERTIFIED: ("✓", "good"), State.VIOLATED: ("✗", "bad"), State.UNDECIDED: ("?", "warn")}
_DELTAS = [0, 0.002, 0.005, *(percent / 100 for percent in (*range(1, 9), 10, 12, 15, 20, 25, 30, 50, 100))]
_GAP = (
    "The published proof bounds only 2k entries of the error of u, but uses the bound for all of them. "
    "The theorem is shown as stated: it has held in every run tested."
)


class TheoryTab(Tab):
    title, channel = "Theory", "profile"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._figures, self._known = TheoryFigures(), dict[int, Bracket]()
        self._words = Sheet(session, stylesheets=rules("flex: 1 1 390px !important; min-width: 0 !important;"))
        height = "clamp(200px, (var(--page-height) - 200px) / 2, 33vw)"
        pane = figure_pane(self._figures.layout, height, "flex: 3 1 600px !important; min-width: 0;")
        body = pn.Row(self._words, pane, sizing_mode="stretch_width", stylesheets=rules("flex-wrap: wrap;"))
        self.layout = pn.Column(self.sheet, body, sizing_mode="stretch_width")

    def draw(self) -> None:
        s, view = self.session, self.session.view
        n, k, q = s.run.problem.shape[1], s.run.problem.k, s.run.algorithm.q
        progress = live.about_matrix(s, "profile", profile)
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
            verdict |= {State.CERTIFIED: "would hold", State.VIOLATED: "would not apply"}
        rates = f"ρ = {g.rho:.3g}, τ = {g.tau:.3g}.".replace(" = ", "\xa0=\xa0") if g.holds else ""
        lines = [text(rates, lead=f"Theorem {g.theorem} ({label(g.method)}) {verdict[g.state]}.")]
        for h in g.hypotheses:
            sign, tone = _SIGNS[h.state]
            lead = ("Would hold" if supposed and h.state == State.CERTIFIED else h.state.value.capitalize()) + ":"
            lines.append(text(f"{h.finding} {h.remedy}", lead=lead, mark=sign, colour=f"var(--{tone})"))
        return stack(*lines, tone="box hypothetical" if supposed else "box")
