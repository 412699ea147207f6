"""Controls made from the parameters of the models: a parameter's label, help and value become the item's."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..figures import style
from ..models import AlgorithmModel, ProblemModel, links
from ..solvers.methods import METHODS, label
from .session import Session
from .sheet import Item, chips


def _bound(session: Session, kind: str, key: str, more: dict[str, Any]) -> Item:
    owner = links.OWNERS[key]
    model = {ProblemModel: session.run.problem, AlgorithmModel: session.run.algorithm}.get(owner, session.view)
    parameter, value = owner.param[key], more.pop("value", getattr(model, key))

    def change(raw: Any) -> None:
        try:
            session.set(**{key: raw})
        except (ValueError, TypeError) as error:
            raise ValueError(f"{parameter.label}: {error}") from None

    return {
        "type": kind, "key": key, "label": parameter.label, "help": parameter.doc, "value": value,
        "shown": links.show(value), "on": change, **more,
    }  # fmt: skip


def slider(session: Session, key: str, stops: Sequence[float], symbol: str = "", **more: Any) -> Item:
    """A slider over `stops`, beside a box that takes any value."""
    return _bound(session, "slider", key, {"stops": stops, "symbol": symbol} | more)


def box(session: Session, key: str, **more: Any) -> Item:
    return _bound(session, "input", key, more)


def check(session: Session, key: str, **more: Any) -> Item:
    return _bound(session, "check", key, more)


def select(session: Session, key: str, labels: Mapping[str, str], **more: Any) -> Item:
    return _bound(session, "select", key, {"options": list(labels.items())} | more)


def switch(session: Session, key: str, title: str, labels: Mapping[str, str]) -> Item:
    """Toggles of which exactly one is on."""
    options = [{"value": value, "label": text} for value, text in labels.items()]
    return chips(key, title, options, [getattr(session.view, key)], lambda value: session.set(**{key: value}))


def marked(method: str) -> Item:
    """The fields that put a method's colour and marker on an item."""
    look = style.look(method)
    return {"mark": style.MARKERS[look.marker], "colour": look.colour}


def method_options(methods: Iterable[str]) -> list[Item]:
    titles = {name: method.title for name, method in METHODS.items()}
    return [{"value": name, "label": label(name), "help": titles.get(name), **marked(name)} for name in methods]


def focus_chips(session: Session) -> Item:
    options = method_options(session.run.algorithm.methods)
    return chips("focus", "Method shown", options, [session.focus], lambda value: session.set(focus=value))


def whole_stops(low: int, high: int) -> list[int]:
    """Every whole number up to 40, then steps of about 3%, from `low` to `high`."""
    stops, value = [], low
    while value < high:
        stops.append(value)
        step = 1 << max(0, value.bit_length() - 5) if value >= 40 else 1
        value += step - value % step
    return [*stops, high]


def decades(first: int, last: int) -> list[float]:
    """1, 2 and 5 times each power of ten."""
    return [float(f"{digit}e{power}") for power in range(first, last) for digit in (1, 2, 5)] + [10.0**last]
