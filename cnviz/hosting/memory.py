"""When a server collects garbage.

A full collection stops everyone for about 9 ms an open page, and Panel asks for one whenever a page has closed. So
pages are frozen, out of the collector's sight, and are thawed only when that pays.
"""

import gc

_FEW = 5
"""With no more open pages than this, a full collection is quick."""


class Collector:
    def __init__(self) -> None:
        self._frozen_pages = 0

    def page_opened(self) -> None:
        self._frozen_pages += 1
        freeze()

    def tidy(self, open_pages: int) -> None:
        """Free the closed pages, if few are open or the closed ones outnumber them."""
        closed = self._frozen_pages - open_pages
        if closed > 0 and (open_pages <= _FEW or closed > open_pages):
            self._frozen_pages = open_pages
            gc.unfreeze()
            freeze()


def freeze() -> None:
    """Collect, and hide what survives from later collections."""
    gc.collect()
    gc.freeze()
