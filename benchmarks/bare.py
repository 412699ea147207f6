"""The yardstick for the browser: a Panel page with one slider and one text."""

import panel as pn

slider = pn.widgets.IntSlider(start=0, end=100, value=10)
pn.Column(slider, pn.pane.Str(slider.rx().rx.pipe("value {}".format))).servable()
