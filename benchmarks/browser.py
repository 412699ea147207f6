"""A page in Chromium, with the stopwatches of probe.js."""

from pathlib import Path
from typing import Any, Self

_BARE_SHOWS = """() => { const text = probe.element("pre").getRootNode(), before = text.textContent
  probe.arm(() => text.textContent !== before) }"""


class Page:
    """Each has an empty browser cache."""

    def __init__(self, browser: Any, url: str) -> None:
        self._context = browser.new_context(viewport={"width": 1366, "height": 768})
        self.page = self._context.new_page()
        self.page.add_init_script(path=Path(__file__).with_name("probe.js"))
        self.page.goto(url, wait_until="commit")

    def close(self) -> None:
        self._context.close()

    def field(self, name: str) -> Any:
        return self.page.get_by_label(name, exact=True).locator("visible=true")

    def loaded(self) -> float:
        """Seconds from the request until the page was drawn with all its answers."""
        return float(self.page.evaluate("probe.loaded")) / 1e3

    def settle(self) -> Self:
        """Wait until no work but refinement is left."""
        self.loaded()
        self.page.evaluate("probe.painted(() => !probe.busy())")
        return self

    def stopwatch(self, control: Any, key: str, watch: str, argument: Any = None) -> float:
        """Seconds from a key press on `control` to the frame for which `watch`, a script, has armed the probe."""
        control.focus()
        self.page.wait_for_timeout(300)
        self.page.evaluate(watch, argument)
        self.page.keyboard.press(key)
        return float(self.page.evaluate("probe.result")) / 1e3

    def bare_wait(self) -> float:
        """For the page of bare.py: from a key press on its slider to its new text."""
        return self.stopwatch(self.page.get_by_role("slider"), "ArrowRight", _BARE_SHOWS)
