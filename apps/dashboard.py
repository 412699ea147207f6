"""The dashboard, for `panel serve apps/dashboard.py`."""

import cnviz
from cnviz.hosting.server import tune

tune()
cnviz.Dashboard().servable(title="cnviz", location=False)
