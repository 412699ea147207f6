"""The dashboard, for `panel serve apps/dashboard.py`."""

from cnviz.hosting.app import page
from cnviz.hosting.server import tune

tune()
page().servable(title="cnviz", location=False)
