"""The parts that share a server out: the runner, the cache, the limits and the session."""

import gc
import io
import subprocess
import sys
import threading
import weakref

import numpy as np
import psutil
import pytest
from harness import DATA, until

import cnviz
from cnviz.cache import ByteCache
from cnviz.dashboard import exports
from cnviz.dashboard.express import Express
from cnviz.dashboard.page import TABS
from cnviz.dashboard.runner import Runner, Task
from cnviz.dashboard.sheet import Sheet, button, upload
from cnviz.experiments.paper import protocols
from cnviz.files import Upload
from cnviz.hosting.host import host
from cnviz.hosting.limits import Limits
from cnviz.pausing import finish
from cnviz.solvers.methods import BUILT_IN


def endless(ticks):
    while True:
        ticks.append(1)
        yield lambda: "so far"


def test_a_quick_task_overtakes_endless_ones_and_a_cancelled_one_stops():
    runner, ticks, reports = Runner(1, "test"), [], []
    hogs = [Task(endless(ticks), owner, lambda progress: None, 60, TimeoutError) for owner in "aab"]
    for task in hogs:
        runner.submit(task)
    until(lambda: all(task.spent for task in hogs))
    runner.submit(Task(iter([None]), "c", reports.append, 60, TimeoutError))
    assert until(lambda: reports)[0].done
    for task in hogs:
        task.cancelled = True
    drained = threading.Event()
    runner.submit(Task(iter([]), "d", lambda progress: drained.set(), 60, TimeoutError))
    assert drained.wait(30)
    count = len(ticks)
    assert not threading.Event().wait(0.1) and len(ticks) == count


def test_a_task_streams_and_is_stopped_at_its_time_limit():
    reports = []
    Runner(1, "test").submit(Task(endless([]), "a", reports.append, 1, TimeoutError))
    until(lambda: reports and reports[-1].done)
    assert isinstance(reports[-1].error, TimeoutError) and {report.value for report in reports} == {"so far"}


def test_the_cache_is_bounded_in_bytes_and_drops_the_oldest():
    cache = ByteCache(100)
    for key, size in {"a": 40, "b": 40, "huge": 101}.items():
        cache.put(key, key, size)
    cache.get("a")
    cache.put("c", "c", 40)
    assert [cache.get(key) for key in ("a", "b", "c", "huge")] == ["a", None, "c", None] and cache.bytes == 80


def test_identical_work_is_shared_and_uploads_are_not():
    first, second = (cnviz.Dashboard(seed=77) for _ in range(2))
    first.tab("run"), second.tab("run")
    assert first._session._channels["solve"].progress.value is second._session._channels["solve"].progress.value
    own, before = cnviz.Dashboard(data=cnviz.make_problem(40, 30, 3), source="files"), set(host().cache._entries)
    for name in ("run", "steps", "theory", "data"):
        own.tab(name)
    assert own._session.message is None and set(host().cache._entries) == before


def test_the_limits_lie_above_the_papers_sizes_and_the_host_can_change_them():
    for plan in protocols(range(1, 6)).values():
        Limits().check_plan(plan)
    with pytest.raises(ValueError, match=r"trials = 100 .* limit of 50.*--max-trials"):
        Limits.from_environment({"CNVIZ_MAX_TRIALS": "50"}).check_plan(protocols([1])["figure1-gamma"])
    with pytest.raises(ValueError, match="CNVIZ_MAX_N"):
        Limits.from_environment({"CNVIZ_MAX_N": "many"})


def test_the_server_does_not_trust_what_the_browser_sends():
    session, got = cnviz.Dashboard()._session, []
    session.limits, sheet = Limits(max_upload_mb=1e-5), Sheet(session)
    sheet.show([upload("file", "", got.append, 10), button("off", "", lambda: got.append("off"), disabled=True)])
    for message in ({"key": "off"}, {"key": "unknown"}, {"key": "file", "value": "/a/path"}):
        sheet._handle_msg(message | {"seq": 1})
    sheet._handle_msg({"seq": 2, "key": "file", "name": "a", "size": 3, "offset": 0, "chunk": "QUFB" * 5})
    assert not got and "limit" in session.message[0]
    sheet._handle_msg({"seq": 3, "key": "file", "name": "a", "size": 3, "offset": 0, "chunk": "QUFB"})
    assert got == [Upload("a", b"AAA")]
    with pytest.raises(ValueError, match="limit of 4,096"):
        session.set(n="5000")


def test_a_closed_session_is_freed():
    dashboard = cnviz.Dashboard(seed=78)
    dashboard.tab("run")
    dashboard._session.close()
    session = weakref.ref(dashboard._session)
    del dashboard
    gc.collect()
    assert session() is None


@pytest.mark.parametrize("method", BUILT_IN)
def test_every_method_works_in_every_tab(method):
    small = {
        "n": 32,
        "m": 20,
        "k": 3,
        "map_n": 16,
        "grid": 3,
        "map_trials": 1,
        "trials": 1,
        "ks": "2,5",
        "over": "noise",
    }
    dashboard = cnviz.Dashboard(methods=method, sample="ecg", ratio=0.03, **small)
    dashboard.__panel__()
    session = dashboard._session
    for name in TABS:
        session.set(tab=name)
        tab = session._views[0]._tabs[name]
        assert session.message is None and '"bad box"' not in tab.sheet.spec and '"busy":false' in tab.sheet.spec


def test_a_change_from_code_reaches_the_widgets_and_figures():
    dashboard = cnviz.Dashboard(methods=["cnhtp"])
    layout = dashboard.tab("run")
    dashboard.problem.k = 31
    page = dashboard._session._views[0]
    points = page._tabs["run"]._figures.layout.select_one({"name": "points"}).data
    np.testing.assert_allclose(points["error"], dashboard.solve()["cnhtp"].errors)
    assert '"value":31' in page._controls.sheet.spec and page.layout is layout and "k=31" in dashboard.link


@pytest.mark.parametrize(
    "settings",
    [{}, {"matrix": "correlated", "correlation": 0.8, "signal": "sign", "noise": 1e-3, "q": 25, "seed": 9, "tol": 0.01,
          "methods": "cnot,edomp,htp", "own": {"edomp": {"theta": 0.4}}, "gamma": 0, "max_iter": 7}],
)  # fmt: skip
def test_the_script_reproduces_the_run(settings):
    run, scope = cnviz.RunModel(**settings), {}
    exec(exports.script(run.spec(), ""), scope)
    assert list(scope["results"]) == run.algorithm.methods
    for name, result in run.solve().items():
        np.testing.assert_array_equal(scope["results"][name].iterates, result.iterates)


def test_downloads_of_version_1_still_open_and_new_ones_match_them():
    run = cnviz.RunModel(n=24, m=16, k=3, methods="cnhtp,cnot")
    saved, results = cnviz.load_problem(DATA / "run-v1.npz"), run.solve()
    np.testing.assert_allclose(cnviz.solve(saved.A, saved.y, saved.k).x, saved.x, atol=1e-12)
    old, new = np.load(DATA / "run-v1.npz"), np.load(io.BytesIO(exports.arrays(run.spec(), results, "v=1")))
    assert old["format_version"] == 1 and set(old) <= set(new)
    np.testing.assert_allclose(new["cnot_iterates"], old["cnot_iterates"], atol=1e-9)
    old, new = (np.genfromtxt(lines.splitlines(), delimiter=",", names=True, dtype=None)
                for lines in ((DATA / "curves-v1.csv").read_text("utf-8-sig"),
                              exports.curves_csv(results).decode("utf-8-sig")))  # fmt: skip
    assert old.dtype.names == new.dtype.names
    np.testing.assert_allclose(new["error"], old["error"], atol=1e-9)


def test_quick_runs_go_to_processes_and_come_back_to_threads_when_those_die():
    model, before = cnviz.RunModel(n=64, m=32, k=5), set(psutil.Process().children())
    express = Express(1, model.spec())

    def pauses(spec):
        return sum(1 for _ in express.compare(spec, ByteCache(0)))

    def check():
        found = finish(express.compare(model.spec(), ByteCache(0))).results
        for name, expected in model.solve().items():
            np.testing.assert_allclose(found[name].iterates, expected.iterates, atol=1e-12)

    try:
        until(lambda: pauses(model.spec()) == 0)
        check()
        assert pauses(cnviz.RunModel(n=64, m=32, k=5, max_iter=500).spec()) > 0
        (worker,) = (p for p in set(psutil.Process().children()) - before if "LokyProcess" in " ".join(p.cmdline()))
        worker.kill()
        check()
        until(lambda: pauses(model.spec()) == 0)
    finally:
        express.close()


def test_remembering_defaults_changes_no_document():
    script = """
import re
from bokeh.document import Document
from bokeh.models import Div
from bokeh.themes import Theme
from cnviz.dashboard.defaults import remember_defaults
from cnviz.figures.run import RunFigures

def values():
    doc = Document(theme=Theme(json={"attrs": {"Plot": {"min_border_right": 77}}}))
    doc.add_root(RunFigures().layout)
    models = [*doc.models, *RunFigures().layout.references()]
    return sorted(re.sub(r"p\\d+", "", str(sorted(m.properties_with_values().items()))) for m in models)

before = values()
remember_defaults()
assert values() == values() == before and any("77" in text for text in before)
Div().tags.append(1)
assert Div().tags == []
"""
    subprocess.run([sys.executable, "-c", script], check=True)
