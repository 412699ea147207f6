import pytest
from harness import ROOT, panel_serve

import cnviz


@pytest.mark.slow
def test_the_lecturers_page_follows_its_widgets(visit):
    with panel_serve(ROOT / "apps" / "lecture.py") as server:
        tab = visit(base=server.url)
        tab.type("Sparsity", 12).field("Matrix").select_option(label="Bernoulli")
        results = cnviz.RunModel(k=12, lam=1, matrix="bernoulli", methods=["cnht", "cnhtp"]).solve()
        assert tab.see(f"CNHT recovered x in {results['cnht'].iterations} iterations")
        tab.page.close()
    assert "Traceback" not in server.log
