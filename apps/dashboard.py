"""The dashboard, for `panel serve apps/dashboard.py`."""

import cnviz

cnviz.Dashboard().servable(title="cnviz", location=False)
