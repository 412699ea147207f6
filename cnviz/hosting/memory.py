"""When a server collects garbage.

A full collection stops everyone for about 9 ms an open page, and Panel asks for one whenever a page has closed. So
in a crowd pages are frozen, out of the collector's sight, and are thawed only when that pays.
"""

import gc

_FEW = 5
"""With no more open pages than this, a full collection is quick."""


class Collector:
    def __init__(self) -> None:
        self._frozen_pages = 0

    def page_opened(self, open_pages: int) -> None:
        if open_pages > _FEW:
            self._frozen_pages = max(self._frozen_pages + 1, open_pages)
            freeze()

    def tidy(self, open_pages: int) -> None:
        """Free the frozen pages that have closed, once they outnumber the open ones."""
        if self._frozen_pages - open_pages > open_pages:
            self._frozen_pages = open_pages
            gc.unfreeze()
            freeze()


def freeze() -> None:
    """Collect, and hide what survives from later collections."""
    gc.collect()
    gc.freeze()
