"""The dashboard in Chromium: real controls are moved, and the plotted data is checked against the library."""

import io

import numpy as np
import pandas as pd
import pytest
from harness import DATA
from PIL import Image

import cnviz
from cnviz.solvers.methods import label


def shows(tab, run, column="error", name="points"):
    """Wait until the plotted curves are those of a RunModel."""
    expected = {label(m): np.maximum(getattr(r, f"{column}s"), 1e-17) for m, r in run.solve().items()}

    def matches():
        points = pd.DataFrame(tab.source(name))
        found = {method: rows[column].to_numpy(float) for method, rows in points.groupby("label")}
        return found.keys() == expected.keys() and all(
            found[m].shape == curve.shape and np.allclose(found[m], curve, atol=1e-9) for m, curve in expected.items()
        )

    return tab.wait(matches)


def test_the_first_screen_is_solved_and_needs_no_scrolling(visit):
    tab = visit()
    assert shows(tab, cnviz.RunModel())
    assert tab.page.get_by_text("recovered x in").count() == 4
    assert set(tab.source("coefficients")["kind"]) == {"hit"}
    bottoms = (
        tab.page.locator("canvas, input")
        .locator("visible=true")
        .evaluate_all("all => all.map((el) => el.getBoundingClientRect().bottom)")
    )
    assert len(bottoms) > 20 and max(bottoms) <= 768
    tab.see("No bound is drawn")
    tab.click("See the theory").see("Theorem 3.4 (CNOTP) does not apply")


def test_controls_drive_runs_and_the_link_brings_them_back(visit):
    tab = visit()
    tab.field("Sparsity slider").press("ArrowRight")
    tab.settle().type("Newton size", 34).type("Step size", "1,5").type("Damping", 0).type("Sparsity", 40)
    tab.field("Matrix").select_option("bernoulli")
    tab.click("CNOT").field("Add a rival method…").select_option("edomp")
    tab.see("Parameters of single methods").click()
    tab.type("EDOMP θ", 0.3)
    run = cnviz.RunModel(k=40, q=80, lam=1.5, gamma=0, matrix="bernoulli", methods="cnht,cnhtp,cnotp,edomp")
    run.update(own={"edomp": {"theta": 0.3}})
    assert shows(tab, run)
    tab.wait(lambda: tab.link.get("edomp.theta") == "0.3")
    again = visit(tab.page.evaluate("location.search")[1:])
    assert shows(again, run) and again.field("Newton size").input_value() == "80"
    assert shows(visit(), cnviz.RunModel())


def test_a_fast_drag_ends_on_the_last_values_result(visit):
    tab = visit("n=1024&m=512&k=150&lam=4&methods=cnotp")
    box = tab.field("Sparsity slider").bounding_box()
    tab.page.mouse.move(box["x"] + 0.95 * box["width"], y := box["y"] + box["height"] / 2)
    tab.page.mouse.down()
    tab.page.mouse.move(box["x"] + 0.15 * box["width"], y, steps=25)
    tab.page.mouse.up()
    k = int(tab.settle().field("Sparsity").input_value())
    run = cnviz.RunModel(n=1024, m=512, k=k, lam=4, methods="cnotp")
    assert k < 30 and shows(tab, run)
    tab.page.wait_for_timeout(700)
    assert shows(tab, run) and tab.link["k"] == str(k)


def test_a_long_run_streams_and_the_page_stays_alive(visit):
    tab = visit("n=2048&m=1024&k=600&methods=cnot&max_iter=1000")
    tab.see("CNOT is running… iteration")
    first = len(tab.source("points")["p"])
    tab.wait(lambda: len(tab.source("points")["p"]) > first)
    assert shows(tab.click("Reset"), cnviz.RunModel())


def test_bad_values_are_reported_as_text_and_the_page_goes_on(visit):
    tab = visit("n=512&k=true&lam=inf&matrix=<img src=x>&m=200&max_iter=99999")
    message = tab.see("Part of the link was not used").inner_text()
    assert all(words in message for words in ("k must", "lam must", "<img src=x>", "limit of 1,000"))
    assert shows(tab, cnviz.RunModel(n=512, m=200))
    tab.type("Unknowns", 10**6).see("above this server's limit of 4,096")
    assert tab.field("Unknowns").input_value() == "512"
    tab.field("Matrix").select_option("simplex")
    assert shows(tab, cnviz.RunModel(n=512, matrix="simplex"))
    assert tab.field("Measurements").is_disabled() and tab.field("Measurements").input_value() == "511"


def test_pins_presets_and_failures(visit):
    tab = visit("k=70&methods=cnhtp")
    result = cnviz.RunModel(k=70, methods="cnhtp").solve()["cnhtp"]
    tab.wait(lambda: {"hit", "miss", "false pick"} == set(tab.source("coefficients")["kind"]))
    plotted = pd.DataFrame(tab.source("coefficients"))
    assert set(plotted[plotted.kind == "miss"].i) == set(np.flatnonzero(result.x_true)) - set(result.support)
    tab.click("Pin").click("Paper's 512×1024")
    assert shows(tab, cnviz.RunModel(n=1024, m=512, k=150, noise=1e-5, lam=4, methods="cnhtp,cnotp"))
    tab.wait(lambda: tab.link["n"] == "1024")
    again = visit(tab.page.evaluate("location.search")[1:])
    again.wait(lambda: len(again.source("lines")["xs"]) == 3)
    for page in (tab, again):
        np.testing.assert_allclose(page.source("lines")["error"][0], result.errors)


FRAME = """({frame}) =>
  Object.fromEntries(Object.entries({...frame.parts, flags: frame.flags}).map(([name, v]) => [name, Array.from(v)]))"""


def stems(tab, part):
    return tab.page.locator(f"cnviz-stems[data-part={part}]")


def check_playback(tab):
    p = cnviz.make_problem(k=16)
    steps = list(cnviz.iterate(p.A, p.y, 16, "cnotp", x_true=p.x))
    tab.see("Iteration 1 of 4")
    tab.click("Step forward").see("Iteration 2 of 4")
    frame = stems(tab, "g").evaluate(FRAME)
    for part in "gduwx":
        np.testing.assert_allclose(frame[part], getattr(steps[1], part), atol=1e-5)
    for bit, part in ((1, "omega"), (4, "entered"), (8, "left")):
        assert np.flatnonzero(np.array(frame["flags"]) & bit).tolist() == getattr(steps[1], part).tolist()
    tallest = int(np.abs(steps[1].g).argmax())
    stems(tab, "g").hover(position={"x": stems(tab, "g").evaluate("(el, i) => el.at(i)", tallest), "y": 40})
    tab.see(f"i = {tallest}, gᵢ = {steps[1].g[tallest]:.4g}".replace("-", "−"))
    picture = np.asarray(Image.open(io.BytesIO(stems(tab, "d").screenshot())).convert("RGB"))
    coloured = (picture == (0xD5, 0x5E, 0x00)).all(axis=2).any(axis=0)
    places = np.round(stems(tab, "d").evaluate("(el, all) => all.map((i) => el.at(i))", steps[1].omega.tolist()))
    assert coloured[places.astype(int)].all() and coloured.sum() <= 7 * 16
    tab.click("Play").see("Iteration 4 of 4")
    tab.field("Iteration").fill("3")
    tab.see("Iteration 3 of 4")
    np.testing.assert_allclose(stems(tab, "x").evaluate(FRAME)["x"], steps[2].x, atol=1e-5)


def test_steps(visit):
    tab = visit().click("Steps")
    check_playback(tab)
    tab.wait(lambda: tab.link.get("step") == "3")
    tab.page.get_by_role("group", name="Method shown").locator("visible=true").get_by_text("CNHTP").click()
    tab.see("CNHTP has none")


def test_theory(visit):
    tab = visit("tab=theory")
    tab.see("Theorem 3.1 (CNHT) does not apply")
    assert tab.page.locator("math:visible").count() > 5 and not tab.source("rate areas")["xs"]
    tab.page.get_by_label("What if δ were…").check()
    tab.see("Hypothetical: δ is set by hand")
    tab.type("Damping", 1).see("would hold")
    window = cnviz.guarantee("cnht", 256, 16, lam=1, gamma=1, delta=0.03).lam_range
    np.testing.assert_allclose(tab.source("rate areas")["xs"][0][:2], window)
    tab.click("Run").see("No bound is drawn")
    tab.click("Theory").click("Certified, with noise").see("Theorem 3.1 (CNHT) is certified")
    np.testing.assert_allclose(tab.source("bracket marks")["y"], 11 / 255)
    tab.click("Run").see("Theorem 3.4: ρ = 0.63; observed")
    assert tab.source("bounds")["label"][:4] == ["cnht", "cnhtp", "cnot", "cnotp"]
    assert tab.page.locator("[data-key=lam] .marks i").count() == 4


def test_sensitivity(visit, tmp_path):
    tab = visit("tab=sensitivity&n=64&m=32&k=10&methods=cnhtp&trials=4&values=1,4&ks=6:14:4")
    tab.see("24 trials.")
    expected = cnviz.sweep("lam", [1, 4], "cnhtp", n=64, k=[6, 10, 14], trials=4, workers=0).table
    assert tab.source("sweep points")["frequency"] == expected.groupby("cell").success.mean().tolist()
    (tmp_path / "saved.csv").write_bytes(tab.download(lambda: tab.click("Download CSV")))
    assert cnviz.load_results(tmp_path / "saved.csv").table.error.tolist() == pytest.approx(expected.error.tolist())
    tab.type("Noise", 0.1).see("Out of date: you have changed noise")
    tab.click("λ × γ heat map").see("256 trials.")
    tab.see("CNHTP at 32×64, k = 10")
    tab.upload("Open results", DATA / "phase-v1" / "trials.csv")
    tab.see("belongs in the phase tab")
    tab.upload("Open results", tmp_path / "saved.csv")
    tab.see("From saved.csv")
    tab.see("Success of CNHTP")


def test_phase(visit):
    tab = visit("tab=phase&methods=cnhtp,sp&compare=1&map_n=64&grid=8")
    expected = cnviz.phase_map(["cnhtp", "sp"], n=64, grid=8, workers=0)
    tab.see(f"{len(expected):,} trials.")
    cells = pd.DataFrame(tab.source("phase cells"))
    table = expected.table[expected.table.method == "cnhtp"]
    hopeless = cells.outcome == "skipped as hopeless"
    np.testing.assert_allclose(cells[~hopeless].frequency.astype(float), table.groupby("cell").success.mean())
    assert hopeless.any() and tab.source("skipped cells")["top"] == cells[hopeless].top.tolist()
    assert tab.source("phase mark") == {"x": [0.5], "y": [0.125]}
    assert tab.source("compared time, ms")["label"] == ["CNHTP", "SP"]
    tab.click_at("phase map", 0.56, 0.19)
    tab.see("of the cell m = 36, k = 7")
    tab.wait(lambda: tab.link["tab"] == "run")
    trial = table[table.seed == int(tab.link["seed"])].iloc[0]
    tab.see(f"CNHTP recovered x in {trial.iterations} iterations")
    tab.click("Phase").see(f"{len(expected):,} trials.")
    tab.field("Map size n").fill("1024")
    tab.field("Map size n").press("Enter")
    tab.see("Out of date")
    tab.page.locator("button.primary:visible").click()
    tab.click("Stop").see("stopped early")


def test_taking_a_run_away(visit, tmp_path):
    tab, results = visit().settle(), cnviz.RunModel().solve()
    scope = {}
    exec(tab.click("Copy as Python").see("import cnviz").inner_text(), scope)
    np.testing.assert_array_equal(scope["results"]["cnot"].iterates, results["cnot"].iterates)

    def get(kind):
        return tab.download(lambda: tab.field("Download…").select_option(kind))

    curves = pd.read_csv(io.BytesIO(get("curves")))
    np.testing.assert_allclose(curves[curves.method == "cnht"].error, results["cnht"].errors)
    np.testing.assert_allclose(pd.read_csv(io.BytesIO(get("answer"))).cnot, results["cnot"].x)
    np.testing.assert_allclose(np.load(io.BytesIO(get("arrays")))["cnotp_iterates"], results["cnotp"].iterates)
    (tmp_path / "run.html").write_bytes(get("page"))
    offline = visit(base=(tmp_path / "run.html").as_uri())
    check_playback(offline)
    assert shows(offline, cnviz.RunModel())


def test_a_picture_of_ones_own(visit, tmp_path):
    tab = visit("tab=data&sample=ecg&methods=cnhtp")
    tab.see("from the example data of PyWavelets")
    tab.settle().see("SNR")
    original, best, least, found = (np.array(tile["value"]) for tile in tab.sources("tile"))
    assert np.linalg.norm(best - original) < np.linalg.norm(found - original) < np.linalg.norm(least - original) / 4
    Image.fromarray(np.kron(np.eye(2), np.full((150, 150), 255)).astype(np.uint8)).save(tmp_path / "squares.png")
    tab.field("Basis").select_option("haar")
    tab.type("Sampling ratio", 0.1).upload("Upload a PNG, JPEG, WAV or column", tmp_path / "squares.png")
    tab.see("300×300 to 64×64")
    tab.settle().wait(lambda: all(tile.get("image") for tile in tab.sources("tile")))
    images = [np.ravel(tile["image"]) for tile in tab.sources("tile")]
    assert sum(np.allclose(image, np.kron(np.eye(2), np.ones((32, 32))).ravel(), atol=1e-3) for image in images) == 3


def test_ones_own_problem(visit, tmp_path, monkeypatch):
    p = cnviz.make_problem(40, 30, 3, seed=1)
    names = [f"c{i}" for i in range(40)]
    first, second, _ = np.flatnonzero(p.x)
    names[first], names[second] = "<img src=x onerror=alert(1)>", "=1+1"
    path = tmp_path / "it's mine.csv"
    pd.DataFrame(10 * p.A, columns=names).assign(fat=p.y).to_csv(path, sep=";", decimal=",", index=False)
    tab = visit("tab=data&source=files&methods=cnhtp")
    tab.upload("One file with A and y", path)
    tab.see("target")
    tab.type("Target column", "fat").see("A is 30×40, without a true x")
    curve = tab.settle().source("residual by k")
    assert next(k for k, residual in zip(curve["k"], curve["residual"], strict=True) if residual < 1e-9) == 3
    tab.click_at("choose k", 3, 1e-4)
    tab.wait(lambda: tab.link["k"] == "3")
    tab.settle().see(names[first])
    answer = pd.read_csv(io.BytesIO(tab.download(lambda: tab.click("Download the answer"))))
    np.testing.assert_allclose(answer.x, p.x / 10, atol=1e-12)
    assert answer.name[second] == "'=1+1"
    tab.click("Run").see("CNHTP converged")
    assert shows(tab, cnviz.RunModel(data=cnviz.load_problem(path, target="fat"), k=3, methods="cnhtp"), "residual")
    scope = {}
    monkeypatch.chdir(tmp_path)
    exec(tab.click("Copy as Python").see("import cnviz").inner_text(), scope)
    np.testing.assert_allclose(scope["results"]["cnhtp"].x, answer.x)
    tab.click("Steps").see("Residual")
    tab.see("g, d and u are for columns rescaled")
    tab.click("Theory").see("δ₉")
    tab.click("Back to generated problems").click("Data").see("The other tabs now show a generated problem")
    assert not tab.page.get_by_text("Coefficients of").locator("visible=true").count()
    tab.click("Use my files again").see("A is 30×40, without a true x")
    assert shows(visit(), cnviz.RunModel())


def test_lessons_and_hidden_controls(visit):
    tab = visit("hide=q,alpha,theory,data&theme=dark")
    assert not tab.field("Newton size").count() and tab.field("Damping").count()
    assert tab.page.get_by_role("group", name="Tabs").inner_text().split() == ["Run", "Steps", "Sensitivity", "Phase"]
    tab.field("Lessons…").select_option("pursuit")
    assert shows(tab, cnviz.RunModel(lam=1, methods="cnht,cnhtp"))
    tab.click("Do it for me").see("CNHT diverged")
    slide = visit("lesson=sparse&hide=header,controls", width=800, height=600)
    assert shows(slide, cnviz.RunModel(m=64, k=8, methods="cnhtp"))
    assert not slide.field("Sparsity").count() and not slide.page.get_by_role("group", name="Tabs").count()
