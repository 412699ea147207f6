import numpy as np
import pytest
from harness import DATA, page_at

import cnviz
from cnviz.experiments import trials
from cnviz.figures.chart import Area, Cells, Line, Points, Rule

SMALL = "tab=sensitivity&n=32&m=16&k=3&methods=cnhtp&trials=3"


def opened(link=""):
    page, session = page_at(f"{SMALL}&{link}")
    assert session.state.message is None
    return page.tabs["sensitivity"], session.state


def layers(tab, kind, name="sensitivity"):
    return [layer for layer in tab.figures[name].live.chart.layers if isinstance(layer, kind)]


def test_the_first_view_is_the_library_s_sweep_at_the_current_problem_and_a_harder_one():
    tab, _ = opened("values=0.25,2,16")
    harder = tab.readings()["k"]
    expected = cnviz.sweep("lam", [0.25, 2, 16], "cnhtp", n=32, k=[3, harder], trials=3, workers=0).table
    shown = [points.y for points in layers(tab, Points)]
    np.testing.assert_allclose(shown, expected.groupby(["k", "lam"]).success.mean().unstack())
    assert harder > 3 and [rule.x for rule in layers(tab, Rule)] == [4]
    assert "m = 16, n = 32" in tab.figures["sensitivity"].live.chart.notice


@pytest.mark.slow
def test_moving_the_swept_setting_runs_no_trial_and_moving_another_does(monkeypatch):
    tab, state = opened("methods=htp")
    run, run_batch = [], trials.run_batch
    monkeypatch.setattr(trials, "run_batch", lambda batch: run.append(batch.setup) or run_batch(batch))
    state.set(lam=2)
    assert [rule.x for rule in layers(tab, Rule)] == [2]
    assert not [setup for setup in run if dict(setup.parameters)["lam"] in (0.25, 3, 6)]
    state.set(noise=0.01)
    assert len({setup.parameters for setup in run if setup.noise}) >= 9
    assert max(points.y.max() for points in layers(tab, Points)) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "click", "expected"),
    [
        ("cnhtp.lam=1", (7.5, 0.5), {"lam": 8, "cnhtp.lam": None}),
        ("over=q_ratio&k=4", (1.45, 0.5), {"q": 6}),
        ("over=matrix", (2.2, 0.5), {"matrix": "dct"}),
        ("over=correlation", (0.62, 0.5), {"matrix": "correlated", "correlation": 0.6}),
        ("over=theta&methods=edomp", (0.3, 0.5), {"edomp.theta": 0.3}),
        ("chart=heat&values=1,2&by_values=0,1&ks=5", (1.2, 0.9), {"lam": 2, "gamma": 1, "k": 5}),
    ],
)
def test_a_click_sets_the_sidebar(link, click, expected):
    tab, state = opened(f"{link}&trials=1&max_iter=5")
    tab.choose(*click)
    assert {key: state.get(key) for key in expected} == expected


@pytest.mark.slow
@pytest.mark.parametrize("chart", ["setting", "curves", "heat"])
@pytest.mark.parametrize("over", ["gamma", "m", "n", "noise", "signal", "k"])
def test_every_question_has_an_answer_with_its_usual_values(chart, over):
    tab, _ = opened(f"chart={chart}&over={over}&by=lam&by_values=1,4&trials=1&max_iter=8&outcome=error")
    assert tab.readings()["trials"] == 1 and layers(tab, Cells if chart == "heat" else Points)


def test_a_method_without_the_swept_parameter_is_level_beside_one_that_has_it():
    tab, _ = opened("methods=cnhtp,sp&focus=sp&values=1,4&trials=2")
    curves = {line.label: line.y for line in layers(tab, Line)}
    assert {"SP, k = 3", "CNHTP, k = 3"} <= set(curves) and len(set(curves["SP, k = 3"])) == 1


@pytest.mark.slow
def test_the_usual_heat_map_is_not_of_one_colour():
    tab, _ = opened("chart=heat&n=128&m=64&trials=4")
    _, counts = np.unique(layers(tab, Cells)[0].values, return_counts=True)
    assert counts.size == 5 and counts.max() < 0.6 * counts.sum()


def test_a_link_with_values_of_k_shows_curves_against_k():
    tab, _ = opened("values=1,4&ks=2:8:3")
    assert [(line.label, line.x.tolist()) for line in layers(tab, Line)] == [(f"λ = {v}", [2, 5, 8]) for v in (1, 4)]


@pytest.mark.slow
def test_a_pin_is_named_by_what_differs_and_measured_at_its_own_settings():
    tab, state = opened("over=gamma&values=0,1&lam=16")
    state.pin()
    state.set(lam=2)
    pinned = [line.y for line in layers(tab, Line) if line.label == "λ = 16"]
    expected = cnviz.sweep("gamma", [0, 1], "cnhtp", n=32, k=[3, tab.readings()["k"]], trials=3, lam=16, workers=0)
    np.testing.assert_allclose(pinned, expected.table.groupby(["k", "gamma"]).success.mean().unstack())


@pytest.mark.slow
def test_the_theorems_window_is_shaded():
    tab, _ = opened("matrix=simplex&n=64&m=63&k=1&methods=cnht&trials=1")
    (window,) = (area for area in layers(tab, Area) if area.label)
    expected = cnviz.guarantee("cnht", 64, 1, delta=lambda s: (s - 1) / 63).lam_range
    assert (min(window.x), max(window.x)) == pytest.approx(expected)


@pytest.mark.slow
def test_your_own_matrix_is_the_one_that_is_measured():
    tab, state = opened("over=k&trials=6")
    problem = cnviz.make_problem(40, 30, matrix="bernoulli")
    state.run.update(data=problem)
    ks = layers(tab, Points)[0].x
    expected = cnviz.sweep(methods="cnhtp", A=problem.A, k=ks, trials=6, workers=0).curves["k at 50%"][0]
    assert tab.readings()["half"] == pytest.approx(expected) and "with your matrix" in tab.announcement


@pytest.mark.slow
def test_a_comparison_can_give_each_method_its_best_step():
    tab, state = opened("over=k&values=6&n=64&m=32&methods=htp,sp&compare=1&matrix=correlated&correlation=0.9&trials=9")
    untuned = layers(tab, Points)[0].y[0]
    state.set(tune=True)
    assert layers(tab, Points)[0].y[0] > untuned + 0.3
    assert "best λ" in tab.figures["sensitivity"].live.chart.notice


@pytest.mark.slow
def test_in_a_browser(visit, tmp_path):
    tab = visit(f"{SMALL}&n=64&m=32&methods=htp&matrix=correlated&correlation=0.9&values=1,4")
    tab.see("Take the best values: λ")
    tab.settle()
    tab.click_at("sensitivity", 4, 0.5)
    tab.see("now: λ = 4")
    tab.type("Step size", 0.5).wait(lambda: tab.link["lam"] == "0.5" and "values" in tab.link)
    tab.see("Take the best values: λ").click()
    tab.wait(lambda: float(tab.link["lam"]) >= 4)
    (tmp_path / "saved.csv").write_bytes(tab.download(lambda: tab.click("Download CSV")))
    saved = cnviz.load_results(tmp_path / "saved.csv").table
    assert set(saved.lam) == {1, 4} and saved.groupby("cell").size().min() >= 3
    tab.field("Sweep").select_option(label="noise")
    tab.see("success against noise")
    tab.wait(lambda: "values" not in tab.link)
    tab.upload("Open results", DATA / "sweep-v1" / "trials.csv")
    tab.see("From trials.csv")
    tab.see("Success against λ")
