"""How results show themselves in a notebook. The plotting libraries are loaded only when that happens."""

from typing import Any


class Displayed:
    """Gives an object with a `summary` and a `plot()` a rich form as the last line of a cell."""

    def _ipython_display_(self: Any) -> None:
        from .plots.notebook import show

        show([self.summary, *getattr(self, "notes", ())], self.plot())
