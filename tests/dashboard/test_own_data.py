import io
import json

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from axe_playwright_python.sync_playwright import Axe
from harness import page_at

import cnviz


def own_data_tab(problem):
    page, session = page_at("tab=data&source=files&methods=cnhtp")
    session.state.run.update(data=problem, k=3)
    return page.tabs["data"].halves["files"], session


@pytest.fixture
def table(tmp_path):
    rng = np.random.default_rng(1)
    names = ["<img src=x onerror=alert(1)>", "=1+1", *(f"c{i}" for i in range(6))]
    frame = pd.DataFrame(rng.normal(size=(60, 8)), columns=names).assign(kind=["a", "b"] * 30)
    frame["fat"] = 20 + frame[names[0]] - 2 * frame[names[1]] + 0.1 * rng.normal(size=60)
    frame["leak"] = frame.fat
    frame.to_csv(path := tmp_path / "it's mine.csv", sep=";", decimal=",", index=False)
    return path


def test_a_table_is_fitted_at_the_chosen_k_and_then_follows_the_slider(table):
    problem = cnviz.load_problem(table, target="fat", drop="leak")
    tab, session = own_data_tab(problem)
    assert tab.announcement == cnviz.fit(problem).summary and session.state.run.problem.k == 2
    assert set(tab.figures["fit coefficients"].live.chart.y.ticks.values()) > {"=1+1"}
    session.state.set(k=4)
    right = cnviz.fit(problem, k=4)
    assert tab.readings() == pytest.approx({"k": 4, "r2": right.r2, "cv_r2": right.cv_r2})
    session.act(lambda: tab.choose("solve"))
    assert tab.announcement.startswith("CNHTP did not fit y") and not tab.views["fit"].layout.visible
    assert session.state.message is None


@pytest.mark.parametrize("kind", ["sparse", "complex"])
def test_sparse_and_complex_problems_are_solved_and_only_real_ones_fitted(kind):
    p = cnviz.make_problem(40, 30, 3, seed=1)
    A = scipy.sparse.csc_array(p.A) if kind == "sparse" else p.A * np.exp(1j * np.arange(40))
    tab, session = own_data_tab(cnviz.Problem(A, A @ p.x))
    assert tab.readings() == pytest.approx({"k": 3, "residual": 0}, abs=1e-9)
    session.act(lambda: tab.choose("fit"))
    assert tab.readings() == (pytest.approx({"k": 3, "r2": 1, "cv_r2": 1}) if kind == "sparse" else {})
    assert session.state.message is None


@pytest.mark.slow
def test_a_table_from_upload_to_download(visit, table):
    tab = visit("tab=data&source=files")
    tab.upload("One file with A and y", table)
    tab.see("target")
    tab.type("Target column", "fat").see("(leak) fits fat exactly")
    tab.type("Leave out", "leak").see("2 of 9 columns (<img src=x onerror=alert(1)> and =1+1) fit fat")
    tab.see("has 2 categories")
    tab.settle().click_at("fit path", 4, 0.5)
    tab.see("4 of 9 columns")
    tab.click("Let cross-validation choose k").see("2 of 9 columns")
    saved = json.loads(tab.download(lambda: tab.settle().click("Download the fit")))
    np.testing.assert_allclose([*saved["x"][:3], saved["intercept"]], [1, -2, 0, 20], atol=0.05)
    faults = Axe().run(tab.page).response["violations"]
    assert [fault["id"] for fault in faults if fault["impact"] in ("serious", "critical")] == []


@pytest.mark.slow
def test_a_and_y_are_solved_and_drive_the_other_tabs(visit, tmp_path, monkeypatch):
    p = cnviz.make_problem(40, 30, 3, seed=1)
    scipy.io.mmwrite(tmp_path / "A.mtx", scipy.sparse.coo_array(10 * p.A))
    np.save(tmp_path / "y.npy", p.y)
    tab = visit("tab=data&source=files&methods=cnhtp")
    tab.upload("Matrix A", tmp_path / "A.mtx")
    tab.see("Still needed: Measurements y")
    tab.upload("Measurements y", tmp_path / "y.npy")
    tab.see("A is 30×40, without a true x")
    tab.see("Largest entries")
    tab.settle().click_at("choose k", 3, 1e-4)
    tab.wait(lambda: tab.link.get("k") == "3")
    answer = pd.read_csv(io.BytesIO(tab.download(lambda: tab.settle().click("Download the answer"))))
    np.testing.assert_allclose(answer.x, p.x / 10, atol=1e-9)

    tab.click("Run").see("CNHTP converged")
    monkeypatch.chdir(tmp_path)
    exec(tab.click("Copy as Python").see("import cnviz").inner_text(), scope := {})
    np.testing.assert_allclose(scope["results"]["cnhtp"].x, answer.x)
    tab.page.keyboard.press("Escape")
    tab.click("Back to generated problems").click("Data").see("The other tabs now show a generated problem")
    assert not tab.page.get_by_text("Coefficients of").locator("visible=true").count()
    tab.click("Use my files again").see("A is 30×40, without a true x")
