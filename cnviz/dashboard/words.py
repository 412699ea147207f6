"""Text on the page. All of it is escaped here, so users' text stays text."""

import html
from typing import Any, NewType

import panel as pn

from ..figures.looks import MARKERS, look
from ..lessons.glossary import with_definitions
from ..models.state import sentence
from .components.assets import styles
from .layout import update

Markup = NewType("Markup", str)
"""HTML that this program wrote."""


def mark(symbol: str, colour: str) -> Markup:
    return Markup(f'<span class="mark" aria-hidden="true" style="color:{colour}">{symbol}</span>')


def method_mark(method: str) -> Markup:
    colour, marker = look(method)
    return mark(MARKERS[marker], colour)


def paragraph(text: str, tone: str = "", lead: str = "", before: Markup | None = None) -> Markup:
    """`tone` is any of soft, good, warn, bad and box. `lead` is set in bold."""
    bold = f"<b>{html.escape(lead)}</b> " if lead else ""
    return Markup(f'<p class="{tone}">{before or ""}{bold}{html.escape(text)}</p>' if text or lead else "")


def failure(error: BaseException | None) -> Markup:
    return Markup("") if error is None else Markup(f'<div role="alert">{paragraph(sentence(error), "bad box")}</div>')


class Words(pn.pane.HTML):
    """A pane of paragraphs, in which the glossary's terms carry their definitions."""

    def __init__(self, *paragraphs: Markup, css: str = "", **params: Any) -> None:
        sheets = [styles("words"), css, *params.pop("stylesheets", [])]
        defaults = {"margin": 0, "sizing_mode": "stretch_width", "disable_math": True}
        super().__init__(with_definitions("".join(paragraphs)), stylesheets=sheets, **defaults | params)

    def write(self, *paragraphs: Markup | None) -> None:
        update(self, object=with_definitions("".join(filter(None, paragraphs))))
