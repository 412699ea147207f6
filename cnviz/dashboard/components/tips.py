"""Definitions on hover, focus or tap."""

from typing import ClassVar

from panel.custom import JSComponent

from .assets import script, styles


class Tips(JSComponent):
    """Shows the `aria-description` of any element of the page. Panel's tooltips belong to widgets, not to words."""

    _bundle = script("tips")
    _stylesheets: ClassVar[list[str]] = [styles("tips")]
