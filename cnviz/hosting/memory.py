"""When a server collects garbage.

A full collection stops everyone for about 9 ms an open page, and Panel asks for one whenever a page has closed. So
in a crowd pages are frozen, out of the collector's sight, and are thawed only when that pays.
"""

import gc
from collections.abc import Set

_FEW = 5
"""With no more open pages than this, a full collection is quick."""


class Collector:
    """Each method takes the names of the pages that there are now."""

    def __init__(self) -> None:
        self._frozen: set[str] = set()

    def page_opened(self, pages: Set[str]) -> None:
        if len(pages) > _FEW:
            self._frozen |= pages
            freeze()

    def tidy(self, pages: Set[str]) -> None:
        """Free the frozen pages that have closed, once they outnumber the open ones."""
        if len(self._frozen - pages) > len(pages):
            self._frozen = set(pages)
            gc.unfreeze()
            freeze()


def freeze() -> None:
    """Collect, and hide what survives from later collections."""
    gc.collect()
    gc.freeze()
