"""Keeps updates waiting in the browser while it loads a component's script."""

from panel.custom import JSComponent

from .assets import script


class Gate(JSComponent):
    """Until a script has come, the widgets around its component listen for updates but are not drawn. An update then
    raises, and takes the rest of its message with it. Bokeh may even call the page ready in that state."""

    _bundle = script("gate")
