import io
import multiprocessing
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import psutil
import pytest
import scipy.optimize
import scipy.stats
from harness import CNVIZ, DATA, Server, alive, until
from hypothesis import given
from hypothesis import strategies as st

import cnviz
from cnviz.cli import main
from cnviz.experiments.climb import climb
from cnviz.experiments.engine import Dispatcher, Job
from cnviz.experiments.fits import transition, wilson
from cnviz.experiments.paper import protocols
from cnviz.experiments.plans import coarseness
from cnviz.experiments.results import Results
from cnviz.experiments.store import open_store, results_csv
from cnviz.experiments.workers import Inline, Workers
from cnviz.running.experiments import hire, plan_sweep
from cnviz.solvers.methods import BUILT_IN, METHODS

SMALL = {"n": 48, "grid": 6, "trials": 3}
LONG = ["--methods", "cnhtp", "--n", "128", "--k", "10:40:10", "--trials", "400"]


def outcomes(results):
    return results.table.drop(columns="seconds")


@pytest.fixture(scope="module")
def long_sweep():
    return outcomes(cnviz.sweep("k", [10, 20, 30, 40], "cnhtp", n=128, trials=400))


def test_results_are_identical_on_any_workers():
    expected = outcomes(cnviz.phase_map(["cnhtp", "cnotp"], **SMALL, workers=0))
    spawned = ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))
    with spawned, ThreadPoolExecutor(3) as threads:
        for workers in (1, 2, threads, spawned):
            found = outcomes(cnviz.phase_map(["cnhtp", "cnotp"], **SMALL, workers=workers))
            pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_every_method_meets_the_same_problems_and_a_row_can_be_rerun():
    table = cnviz.sweep("lam", [1, 2], BUILT_IN, n=40, k=[3, 9], trials=2, noise=1e-6, workers=0).table
    assert set(table.method) == set(BUILT_IN) and (table.groupby(["k", "trial"]).seed.nunique() == 1).all()
    assert table.seed.nunique() == 4 and table[table.method == "sp"].series.nunique() == 1
    for row in table[table.method == "cnotp"].itertuples():
        p = cnviz.make_problem(row.n, row.m, row.k, noise=row.noise, seed=row.seed)
        r = cnviz.solve(p.A, p.y, row.k, "cnotp", lam=row.lam, x_true=p.x, normalize=False)
        assert (r.status, r.iterations) == (row.status, row.iterations)


@pytest.mark.parametrize(
    ("over", "values", "column", "expected"),
    [("q/k", [1, 1.25], "q", {6, 8}), ("m", [4, 10, 20], "m", {10, 20}), ("noise", [0, 1], "noise", {0, 1}),
     ("gamma", [0, 1], "gamma", {0, 1}), ("alpha", [2], "alpha", {2})],
)  # fmt: skip
def test_each_setting_can_be_swept(over, values, column, expected):
    assert set(cnviz.sweep(over, values, "cnhtp", n=40, k=6, trials=1, workers=0).table[column]) == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"over": "lam"}, "values must"), ({"over": "lam", "values": [0]}, "lam must"), ({"k": [999]}, "k must"),
     ({"over": "lam", "values": [1], "methods": "sp"}, "no chosen method"), ({"trials": 0}, "trials must"),
     ({"over": "m", "values": [9], "matrix": "simplex"}, "fixes m"),
     ({"q": 3}, "q_ratio"), ({"workers": -1}, "workers")],
)  # fmt: skip
def test_bad_plans_are_refused(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cnviz.sweep(**arguments)


def test_a_script_without_a_main_guard_can_sweep_its_own_method(tmp_path):
    (tmp_path / "script.py").write_text(
        "import cnviz\n"
        "cnviz.register_method('mine', lambda A, r, g: g)\n"
        "t = cnviz.sweep('k', [5, 15], ['mine', 'htp'], n=64, trials=4, workers=2).table\n"
        "print(len(t), t[t.method == 'mine'].error.tolist() == t[t.method == 'htp'].error.tolist())\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("16 True\n", "")


def test_an_error_in_a_worker_reaches_the_caller(monkeypatch):
    monkeypatch.setitem(METHODS, "wrong", None)
    cnviz.register_method("wrong", lambda A, r, g: r)
    with pytest.raises(ValueError, match="must return a vector of shape"):
        cnviz.phase_map("wrong", **SMALL)


@given(st.lists(st.booleans(), min_size=2, max_size=45))
def test_a_column_skips_only_above_two_dead_cells(dead):
    levels = [coarseness(row, len(dead)) for row in range(len(dead))]
    run = [row for _, rows in climb(levels, dead.__getitem__) for row in rows]
    assert len(run) == len(set(run))
    top = max((row for row in run if not dead[row]), default=-1)
    assert set(range(min(len(dead), top + 3))) <= set(run)


def test_skipping_changes_no_cell_that_is_run():
    skipped, full = (outcomes(cnviz.phase_map(n=96, grid=9, trials=3, skip=s, workers=0)) for s in (True, False))
    assert len(skipped) < len(full) == 243
    pd.testing.assert_frame_equal(skipped, full[full.cell.isin(skipped.cell)].reset_index(drop=True))
    assert full[~full.cell.isin(skipped.cell)].success.mean() < 0.05


def test_the_fit_is_firths():
    x, trials = np.linspace(0.1, 0.9, 9), np.full(9, 10)
    wins = np.array([10, 10, 9, 8, 5, 3, 1, 0, 0])

    def loss(beta):
        p, X = scipy.special.expit(beta[0] + beta[1] * x), np.column_stack([np.ones(9), x])
        penalty = np.linalg.slogdet(X.T @ np.diag(trials * p * (1 - p)) @ X)[1] / 2
        return -scipy.stats.binom.logpmf(wins, trials, p).sum() - penalty

    a, b = scipy.optimize.minimize(loss, [1, -1], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12}).x
    np.testing.assert_allclose(transition(x, wins, trials), [-a / b, (np.log(9) - a) / b], atol=1e-5)


def test_the_fit_is_sound_at_the_edges():
    x, trials = np.arange(1, 9) / 10, [5] * 8
    half, most = transition(x, [5, 5, 5, 0, 0, 0, 0, 0], trials)
    assert 0.2 < most < half and 0.3 < half < 0.4
    for wins in ([5] * 8, [0] * 8, [0, 0, 0, 0, 5, 5, 5, 5]):
        assert np.isnan(transition(x, wins, trials)).all()


@pytest.mark.parametrize("wins", [0, 7, 20])
def test_bands_are_wilsons(wins):
    expected = scipy.stats.binomtest(wins, 20).proportion_ci(method="wilson")
    np.testing.assert_allclose(wilson(wins, 20), expected, atol=1e-6)


def job(owner=None, trials=50, on_change=lambda trials: None):
    return Job(Results(plan_sweep("k", [2, 3], "htp", 400, None, None, trials, {})), on_change, owner)


def test_owners_get_equal_turns_however_many_jobs_they_have():
    dispatcher, greedy, modest = Dispatcher(Workers(Inline(), 1)), [job("greedy") for _ in range(3)], job("modest")
    for each in (*greedy, modest):
        dispatcher.add(each)
    while len(modest.results) < 30:
        dispatcher.pump(0)
    assert abs(sum(len(each.results) for each in greedy) - 30) <= 5 and all(len(each.results) for each in greedy)


def test_a_dead_worker_is_replaced_and_its_trials_are_rerun():
    with hire(2) as workers:
        dispatcher, running = Dispatcher(workers), job(trials=200)
        dispatcher.add(running)
        until(lambda: dispatcher.pump(0.1) or len(running.results))
        psutil.Process(next(iter(workers.executor._processes))).kill()
        while not running.done:
            dispatcher.pump(0.1)
    assert running.error is None and len(running.results) == 400 == len(running.results.table.groupby("seed"))


def test_dask_survives_a_killed_worker(long_sweep, tmp_path):
    dask = [sys.executable, "-m", "distributed.cli"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with Server(
        command=[*dask[:2], f"{dask[2]}.dask_scheduler", *local, "--port", "0"], ready=r"Scheduler at:\s+(\S+)"
    ) as scheduler:
        command = [*dask[:2], f"{dask[2]}.dask_worker", scheduler.url, *local, "--nthreads", "1", "--no-nanny"]
        with (
            Server(command=command, ready=r"(Registered) to") as doomed,
            Server(command=command, ready=r"(Registered) to"),
        ):
            sweep = started(tmp_path, "--scheduler", scheduler.url)
            doomed.stop(signal.SIGKILL)
            assert sweep.poll() is None and sweep.wait(180) == 0
    pd.testing.assert_frame_equal(outcomes(cnviz.load_results(tmp_path)), long_sweep, check_exact=True)


def started(out, *flags):
    """A long sweep that has just written some more rows."""
    rows = out / "trials.csv"
    before = rows.stat().st_size if rows.exists() else 0
    process = psutil.Popen([*CNVIZ, "sweep", *LONG, "--out", out, *flags], stderr=subprocess.PIPE, text=True)
    until(lambda: rows.exists() and rows.stat().st_size > before + 10_000)
    return process


def test_resuming_after_ctrl_c_and_kill_loses_and_repeats_nothing(long_sweep, tmp_path):
    kept = b""
    for how in (signal.SIGINT, signal.SIGKILL):
        process = started(tmp_path)
        children = process.children(recursive=True)
        process.send_signal(how)
        said = process.communicate()[1]
        until(lambda children=children: not any(map(alive, children)))
        assert how == signal.SIGKILL or (process.returncode == 130 and "resumes" in said and "Traceback" not in said)
        assert not cnviz.load_results(tmp_path).complete and (tmp_path / "trials.csv").read_bytes().startswith(kept)
        kept = (tmp_path / "trials.csv").read_bytes()
    with (tmp_path / "trials.csv").open("ab") as file:
        file.write(b"3,399,CNHTP,cnh")
    assert main(["sweep", *LONG, "--out", str(tmp_path)]) == 0
    assert (tmp_path / "trials.csv").read_bytes().startswith(kept)
    pd.testing.assert_frame_equal(outcomes(cnviz.load_results(tmp_path)), long_sweep, check_exact=True)


def test_other_settings_and_other_files_are_never_touched(tmp_path, capsys):
    command = ["phase", "--n", "32", "--grid", "3", "--workers", "0", "--out"]
    assert main([*command, str(tmp_path / "a")]) == 0
    assert re.search(r"\d+/\d+ \[\d\d:\d\d<", capsys.readouterr().err)
    before = {path: path.read_bytes() for path in (tmp_path / "a").iterdir()}
    assert main([*command, str(tmp_path / "a"), "--noise", "0.1"]) == 2
    assert "noise is 0.0 there and 0.1 here" in capsys.readouterr().err
    assert main(["reproduce", "--quick", "--out", str(tmp_path / "a")]) == 2
    assert before == {path: path.read_bytes() for path in (tmp_path / "a").iterdir()}
    (tmp_path / "report.html").write_text("mine")
    assert main([*command, str(tmp_path)]) == 2 and (tmp_path / "report.html").read_text() == "mine"
    with open_store(tmp_path / "a", cnviz.load_results(tmp_path / "a")._plan):
        assert main([*command, str(tmp_path / "a")]) == 2 and "another run" in capsys.readouterr().err


@pytest.mark.parametrize("kind", ["sweep", "phase"])
def test_results_of_version_1_still_open_and_resume(kind, tmp_path):
    folder = DATA / f"{kind}-v1"
    saved = pd.read_csv(folder / "trials.csv").sort_values(["cell", "trial"], ignore_index=True)
    for path in (folder, folder / "trials.csv"):
        results = cnviz.load_results(path)
        assert results.complete
        pd.testing.assert_frame_equal(results.table, saved[results.table.columns], check_dtype=False)
    copy = shutil.copytree(folder, tmp_path / kind)
    (copy / "trials.csv").write_bytes(b"".join((folder / "trials.csv").read_bytes().splitlines(True)[:5]))
    if kind == "sweep":
        again = cnviz.sweep("lam", [1, 4], ["cnhtp", "sp"], n=32, k=[2, 8], trials=2, out=copy, workers=0)
    else:
        again = cnviz.phase_map("cnhtp", n=32, grid=4, trials=2, out=copy, workers=0)
    pd.testing.assert_frame_equal(outcomes(again), outcomes(results), atol=1e-9)


def test_a_download_opens_even_after_a_spreadsheet_has_saved_it(tmp_path):
    results, path = cnviz.load_results(DATA / "sweep-v1"), tmp_path / "saved.csv"
    frame = pd.read_csv(io.StringIO(results_csv(results)))
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        frame[::-1].to_csv(path, sep=";", decimal=",", index=False, encoding=encoding, errors="replace")
        pd.testing.assert_frame_equal(cnviz.load_results(path).table, results.table)
    path.write_text(frame.rename(columns=lambda name: f" {name.title()} ").to_csv(index=False) + "  \n", "utf-8")
    pd.testing.assert_frame_equal(cnviz.load_results(path).table, results.table)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [('version"": 1', 'version"": 2', "format version 2"), ("recovered", "fine", "row 2, is damaged"),
     ('""n"": 32', '""n"": -1', "n must be at least"), ("settings", "other", "no settings column"),
     ("\n0,1,", "\n0,0,", "repeats trial 0")],
)  # fmt: skip
def test_damaged_results_are_refused_with_the_place(old, new, message, tmp_path):
    text = results_csv(cnviz.load_results(DATA / "sweep-v1"))
    (tmp_path / "bad.csv").write_text(text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        cnviz.load_results(tmp_path / "bad.csv")


def test_the_protocols_are_the_papers():
    plans = protocols(range(1, 6))
    gamma, phase = plans["figure1-gamma"], plans["figure4-bernoulli"]
    assert (gamma.m, gamma.n, gamma.trials, gamma.noise, len(gamma.ks), len(gamma.series)) == (
        512,
        1024,
        100,
        1e-5,
        22,
        16,
    )
    assert {s.variant.arguments(150)["q"] for s in plans["figure2-q_ratio"].series} == {150, 188, 225, 263, 300}
    assert (phase.n, phase.trials, phase.noise, len(phase.deltas), len(phase.rhos)) == (1024, 10, 1e-4, 20, 40)


def test_reproduce_writes_one_report_that_needs_no_network(tmp_path, visit):
    for figures in ("2", "4,5"):
        assert main(["reproduce", "--quick", "--trials", "1", "--figures", figures, "--out", str(tmp_path)]) == 0
    tab = visit(base=(tmp_path / "report.html").as_uri())
    for words in ("q/k = 1.75", "Time ratio, bernoulli", "NTROTP / CNOTP (γ = 0)"):
        tab.see(words)
    table = cnviz.load_results(tmp_path / "figure2-q_ratio").table
    assert sum(sum(points["frequency"]) for points in tab.sources("sweep points")) == table.success.sum()
