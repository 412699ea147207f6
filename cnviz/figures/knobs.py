"""Which knob matters: the largest k that is recovered across the range of λ, q and αγ, side by side."""

import numpy as np

from ..experiments.knobs import Knob, knobs
from ..experiments.plans import SYMBOLS, Variant
from ..experiments.record import Record
from ..experiments.sweep_plan import Sweep
from ..solvers.methods import label
from .chart import ALERT, Area, Axis, Chart, Layer, Line, Points, Rule, Texts
from .looks import look
from .sweep_curves import sweep_settings


def symbol(knob: Knob) -> str:
    return "αγ" if knob.name == "gamma" else SYMBOLS[knob.name]


def shown(knob: Knob, value: float, variant: Variant) -> str:
    """γ is shown as the product αγ, which is all that the methods see of it."""
    return f"{value * (variant.parameters.get('alpha', 1) if knob.name == 'gamma' else 1):.3g}"


def _verdict(found: list[Knob]) -> str:
    if not all(np.isfinite(knob.reach).all() for knob in found):
        return "Each knob is moved alone."
    most = max(found, key=lambda knob: knob.effect)
    if most.effect <= 4 * np.sqrt(np.mean(most.error**2)):  # chance alone spreads a few values about this far
        return "Moved alone, none changes the largest k by more than chance would."
    return f"Moved alone, {symbol(most)} matters most: from k = {most.reach.min():.0f} to {most.reach.max():.0f}."


def knobs_chart(record: Record[Sweep], variant: Variant) -> Chart:
    found, (colour, marker) = knobs(record, variant), look(variant.method)
    top = 1.3 * max(float(np.nan_to_num(knob.reach + knob.error).max()) for knob in found) or record.plan.ks[-1]
    layers, marks, first = list[Layer](), dict[float, str](), 0
    for knob in found:
        x, known = first + np.arange(knob.values.size), np.isfinite(knob.reach)
        labels = [shown(knob, value, variant) for value in knob.values]
        low, high = (knob.reach + side * 2 * knob.error for side in (-1, 1))
        now, best = knob.values == knob.now, (knob.values == knob.best) & (knob.values != knob.now)
        tips = [f"{symbol(knob)} = {text}" for text in labels]
        layers += [
            Area([*x[known], *x[known][::-1]], [*low[known], *high[known][::-1]], colour=colour, alpha=0.12),
            Line(x, knob.reach, 3, colour=colour),
            Points(x, knob.reach, marker, 8, tips=tips, colour=colour),
            Points(x[now], knob.reach[now], "circle", 18, hollow=True, colour=ALERT, label="now", key="always"),
            Texts([x.mean()], [0.92 * top], [symbol(knob)], colour=colour),
        ]
        if best.any():
            layers.append(Points(x[best], knob.reach[best], "star", 18, colour=ALERT, label="better", key="always"))
        if first:
            layers.append(Rule(x=first - 0.75, dash="solid", width=1))
        marks |= zip(x.tolist(), labels, strict=True)
        first = x[-1] + 1.5
    across = Axis("value of " + ", ".join(map(symbol, found)), -0.5, first - 1, ticks=marks)
    title = f"Which knob matters for {label(variant.method)}?"
    up = Axis("largest k", 0, top, whole=True)
    return Chart(title, across, up, layers, _verdict(found), sweep_settings(record.plan))
