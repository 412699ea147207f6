import itertools
import json
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from harness import DATA
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import orthogonal_mp
from threadpoolctl import threadpool_info, threadpool_limits

import cnviz
from cnviz import blas
from cnviz.solvers.methods import BUILT_IN, METHODS, PAPER_METHODS
from cnviz.solvers.posing import pose
from cnviz.solvers.selection import largest

REFERENCE = json.loads((DATA / "iterates.json").read_text())
EASY = cnviz.make_problem(n=96, m=64, k=4, seed=3)


@pytest.mark.parametrize("backend", ["native", "cvxpy"])
@pytest.mark.parametrize("run", REFERENCE["runs"], ids=lambda run: f"{run['method']}-q{run['q']}")
def test_reference_iterates(run, backend):
    options = {name: value for name, value in run.items() if name != "iterates"}
    r = cnviz.solve(REFERENCE["A"], REFERENCE["y"], REFERENCE["k"], max_iter=3, backend=backend, **options)
    np.testing.assert_allclose(r.iterates, run["iterates"], atol=1e-5)


def top(v, k):
    return np.argsort(-np.abs(v), kind="stable")[:k]


def hard(v, k):
    return np.where(np.isin(np.arange(v.size), top(v, k)), v, 0)


def literal_step(method, A, y, x, k):
    """One iteration, written straight from the definitions with dense matrices."""
    n, g, p = A.shape[1], A.T @ (y - A @ x), METHODS[method].defaults

    def fit(support):
        z = np.zeros(n)
        z[support] = np.linalg.pinv(A[:, support]) @ y
        return z

    if method in ("sp", "cosamp", "edomp"):
        new = top(g, 2 * k if method == "cosamp" else k)
        new = new[np.abs(g[new]) >= (0.7 * np.abs(g).max() if method == "edomp" else 0)]
        u = fit(union := np.union1d(np.flatnonzero(x), new))
        return hard(u, k) if method == "cosamp" else u if union.size <= k else fit(top(u, k))
    d = hard(g, k) if method == "pgrotp" else g
    if "eps" in p:
        d = np.linalg.solve(A.T @ A + p["eps"] * np.eye(n), g)
    if method.startswith("cn"):
        M, omega = 0.01 * np.eye(n), top(g, k)
        M[np.ix_(omega, omega)] = np.linalg.inv(A[:, omega].T @ A[:, omega])
        d = M @ g
    u = x + p["lam"] * d
    v = u * cnviz.optimal_weights(A, y, u, k) if "ot" in method else u
    support = sorted(np.flatnonzero(u), key=lambda i: (-abs(v[i]), -abs(u[i]), i))[:k]
    return fit(support) if method.endswith("p") else hard(v, k)


@pytest.mark.parametrize("method", sorted(set(BUILT_IN) - {"niht", "omp", "bp", "bpdn"}))
@pytest.mark.parametrize("size", [(60, 30, 9), (700, 400, 150)], ids=["small", "fast paths"])
def test_methods_follow_their_definitions(method, size):
    p = cnviz.make_problem(*size, noise=0.01, seed=1)
    iterates = cnviz.solve(p.A, p.y, p.k, method, max_iter=3, normalize=False).iterates
    assert len(iterates) > 2
    for before, after in itertools.pairwise(iterates):
        np.testing.assert_allclose(after, literal_step(method, p.A, p.y, before, p.k), atol=1e-7)


@pytest.mark.parametrize("method", BUILT_IN)
@pytest.mark.parametrize("matrix", ["gaussian", "bernoulli", "dct", "spikes-sines", "simplex"])
def test_every_method_recovers_an_easy_problem(method, matrix):
    p = cnviz.make_problem(n=128, m=96, k=4, matrix=matrix, seed=2)
    r = cnviz.solve(p.A, p.y, 4, method, x_true=p.x, max_iter=100)
    assert r.status == "recovered"
    np.testing.assert_allclose(r.errors, np.linalg.norm(r.iterates - p.x, axis=1) / np.linalg.norm(p.x), atol=1e-12)
    residuals = np.linalg.norm(r.iterates @ p.A.T - p.y, axis=1) / np.linalg.norm(p.y)
    np.testing.assert_allclose(r.residuals, residuals, atol=1e-12)
    assert not r.iterates[0].any() and np.array_equal(r.x, r.iterates[-1])


@pytest.mark.parametrize("seed", range(5))
def test_omp_agrees_with_scikit_learn_whatever_the_budget(seed):
    p = cnviz.make_problem(200, 80, 35, matrix="bernoulli", noise=0.05, seed=seed)
    r = cnviz.solve(p.A, p.y, 35, "omp", max_iter=2)
    assert r.iterations == 35
    np.testing.assert_allclose(r.x, orthogonal_mp(p.A, p.y, n_nonzero_coefs=35), atol=1e-9)


def test_niht_takes_the_best_step_on_its_support_and_never_raises_the_residual():
    p = cnviz.make_problem(100, 40, 14, seed=1)
    run = cnviz.iterate(5 * p.A, p.y, 14, "niht", normalize=False)
    first = next(run)
    g = hard(5 * p.A.T @ p.y, 14)
    np.testing.assert_allclose(first.x, g * (g @ g) / np.sum((5 * p.A @ g) ** 2))
    assert np.all(np.diff([first.residual, *(step.residual for step in run)]) <= 1e-12)


def test_repeated_weights_multiply():
    step = next(cnviz.iterate(EASY.A, EASY.y, 4, "rot", omega=2))
    once = step.u * cnviz.optimal_weights(EASY.A, EASY.y, step.u, 4)
    np.testing.assert_allclose(step.x, hard(once * cnviz.optimal_weights(EASY.A, EASY.y, once, 4), 4), atol=1e-9)


def test_iterate_is_the_same_run_with_its_parts():
    p = cnviz.make_problem(k=20)
    steps = list(cnviz.iterate(p.A, p.y, 20, "cnotp", q=30, x_true=p.x))
    iterates = cnviz.solve(p.A, p.y, 20, "cnotp", q=30, x_true=p.x).iterates
    np.testing.assert_array_equal([step.x for step in steps], iterates[1:])
    for step, before in zip(steps, iterates, strict=False):
        np.testing.assert_allclose(step.g, p.A.T @ (p.y - p.A @ before), atol=1e-12)
        np.testing.assert_allclose(step.u, before + 4 * step.d)
        assert set(step.omega) == set(top(step.g, 30)) and step.w.sum() == pytest.approx(20)
        assert set(step.entered) == set(np.flatnonzero(step.x)) - set(np.flatnonzero(before))
        assert set(step.left) == set(np.flatnonzero(before)) - set(np.flatnonzero(step.x))


def test_ties_go_to_the_larger_u_then_the_lower_index_and_never_to_a_zero():
    assert largest(np.array([1.0, -1, 1, 0]), 2).tolist() == [0, 1]
    assert largest(np.array([0.0, 0, 5, 0]), 2, u=np.array([1.0, 2, 5, 0])).tolist() == [1, 2]
    assert largest(np.array([0.0, 3, 0]), 3).tolist() == [1]


@given(st.integers(0, 10**6), st.integers(1, 30), st.integers(1, 40), st.sampled_from([0, 1e-3, 1e-6, None]))
def test_least_squares_has_minimum_norm_even_when_singular(seed, m, size, closeness):
    rng = np.random.default_rng(seed)
    A, y = rng.standard_normal((m, size)), rng.standard_normal(m)
    if closeness is not None:
        A[:, -1] = A[:, 0] + closeness * A[:, -1]
    z = pose(A, y).fit(np.arange(size))
    expected = np.linalg.pinv(A, rcond=1e-13) @ y
    assert np.linalg.norm(z - expected) <= 1e-6 * np.linalg.norm(expected)


def awkward_inputs():
    A, y, x = EASY.A, EASY.y, EASY.x
    scales, whole = np.logspace(-8, 8, 96), np.round(100 * A).astype(int)
    spare = np.flatnonzero(x == 0)
    dependent = A.copy()
    dependent[:, spare[0]], dependent[:, spare[1]] = 0, A[:, spare[2]]
    tall = cnviz.make_problem(30, 80, 4)
    return {
        "lists": (A.tolist(), y.tolist(), x),
        "integers": (whole, whole @ x, x),
        "float32": (A.astype("f4"), y.astype("f4"), x),
        "rows in memory": (np.ascontiguousarray(A), y, x),
        "strided": (np.repeat(A, 2, axis=1)[:, ::2], y, x),
        "column": (A, y[:, None], x),
        "sparse": (scipy.sparse.csr_matrix(A), y, x),
        "frames": (pd.DataFrame(A), pd.Series(y), x),
        "column scales": (A * scales, y, x / scales),
        "zero and repeated columns": (dependent, y, x),
        "huge": (A * 1e12, y * 1e12, x),
        "tiny": (A * 1e-12, y * 1e-12, x),
        "tiny y": (A, y * 1e-12, x * 1e-12),
        "past the range of squares": (A * 1e170, y * 1e170, x),
        "tall": (tall.A, tall.y, tall.x),
    }


@pytest.mark.parametrize("method", [*PAPER_METHODS, "ntrotp", "omp", "bp"])
@pytest.mark.parametrize("name", awkward_inputs())
def test_ordinary_input(name, method):
    A, y, x = awkward_inputs()[name]
    copies = [v.copy() for v in (A, y) if isinstance(v, np.ndarray)]
    r = cnviz.solve(A, y, 4.0, method, max_iter=200)
    assert r.status == "converged"
    np.testing.assert_allclose(r.x[x != 0], x[x != 0], rtol=1e-3)
    assert any("rescaled" in note for note in r.notes) == (
        name in {"integers", "column scales", "huge", "tiny", "past the range of squares"}
    )
    assert all(map(np.array_equal, copies, [v for v in (A, y) if isinstance(v, np.ndarray)]))


@pytest.mark.parametrize("method", BUILT_IN)
def test_nothing_to_fit(method):
    assert cnviz.solve(EASY.A, np.zeros(64), 4, method).status == "converged"
    r = cnviz.solve(np.zeros((5, 8)), np.ones(5), 2, method)
    assert not r.x.any() and r.residual == 1


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"A": np.where(np.eye(64, 96), np.nan, EASY.A)}, r"A\[0, 0\] is NaN"),
        ({"y": np.append(EASY.y[:-1], np.inf)}, r"y\[63\] is infinite"),
        ({"A": [[1, 2], [3]]}, "A has rows"),
        ({"A": EASY.y}, "A must be a matrix"),
        ({"y": ["a"] * 64}, "y must hold numbers"),
        ({"y": EASY.y[:-1]}, "y must have 64"),
        ({"x_true": EASY.y}, "x_true must have 96"),
        ({"k": 65}, "k must be at most"),
        ({"k": 2.5}, "k must be a whole"),
        ({"k": True}, "k must be a number"),
        ({"method": "cnhpt"}, "method must be one of.*Did you mean"),
        ({"q": 3}, "q must be at least k"),
        ({"lam": 0}, "lam must be above 0"),
        ({"gamma": -1}, "gamma must be at least 0"),
        ({"lamda": 1}, "lamda is not an argument"),
        ({"backend": "mosek"}, "backend must be"),
        ({"normalize": "yes"}, "normalize must be"),
    ],
)
@pytest.mark.parametrize("function", [cnviz.solve, cnviz.iterate])
def test_bad_input_is_named_at_once(function, change, named):
    with pytest.raises((ValueError, TypeError), match=named):
        function(**{"A": EASY.A, "y": EASY.y, "k": 4} | change)


@pytest.mark.parametrize("lam", [4, 1e30, 1e308])
def test_a_blow_up_ends_as_diverged_with_finite_output(lam):
    r = cnviz.solve(EASY.A, EASY.y, 4, "cnht", lam=lam, x_true=EASY.x)
    assert r.status == "diverged" and "Try λ = 1" in r.summary
    assert all(np.isfinite(part).all() for part in (r.x, r.iterates, r.errors, r.residuals))
    np.testing.assert_array_equal(r.x, r.iterates[r.residuals.argmin()])


@given(
    st.sampled_from(sorted(set(BUILT_IN) - {"bp", "bpdn"})), st.integers(0, 10**6), st.integers(2, 24), st.floats(0, 1),
    st.floats(0, 1), st.sampled_from([1e-9, 1, 30, 1e200]), st.sampled_from([0, 0.01, 1]),
)
def test_any_run_ends_finite_and_sparse(method, seed, n, delta, rho, lam, gamma):
    m = max(1, round(delta * n))
    p = cnviz.make_problem(n, m, k := max(1, round(rho * m)), matrix="bernoulli", seed=seed)
    r = cnviz.solve(p.A, p.y, k, method, q=2 * k, lam=lam, gamma=gamma, x_true=p.x, max_iter=8)
    assert np.isfinite(r.iterates).all() and np.count_nonzero(r.iterates, axis=1).max() <= k
    assert (r.status == "recovered") == (r.error <= 1e-3) or r.status == "diverged"
    assert r.summary.startswith(METHODS[method].label)


def test_stop_rules():
    noisy = cnviz.make_problem(noise=0.01, k=8, signal="sign")
    assert cnviz.solve(noisy.A, noisy.y, 8).status == "converged"
    known = cnviz.solve(noisy.A, noisy.y, 8, x_true=noisy.x)
    assert known.status == "stalled" and "noise" in known.summary and known.iterations < 10
    assert cnviz.solve(noisy.A, noisy.y, 8, "cnht", max_iter=2).status == "max_iter"
    cycling = cnviz.solve(noisy.A, noisy.y, 8, lam=100, max_iter=10_000)
    assert cycling.status == "stalled" and any(np.allclose(cycling.iterates[-1], x) for x in cycling.iterates[:-2])


def test_the_optimal_threshold_converges_to_rounding_error():
    p = cnviz.make_problem(k=16)
    assert cnviz.solve(p.A, p.y, 16, "cnot", x_true=p.x, tol=1e-12, max_iter=60).status == "recovered"


def test_notes_tell_of_singular_subproblems_and_ignored_parameters():
    assert "singular" in " ".join(cnviz.solve(EASY.A, EASY.y, 40, q=80, max_iter=1).notes)
    r = cnviz.solve(EASY.A, EASY.y, 4, "ECDOMP", gamma=0.5)
    assert r.method == "edomp" and "no gamma" in r.notes[0] and r.parameters == {"theta": 0.7}


def test_a_registered_method_is_a_row_like_any_other(monkeypatch):
    monkeypatch.setitem(METHODS, "mine", None)
    cnviz.register_method("mine", lambda A, r, g: g, lam=2)
    mine, htp = (cnviz.solve(EASY.A, EASY.y, 4, method, lam=2).iterates for method in ("mine", "htp"))
    np.testing.assert_array_equal(mine, htp)
    with pytest.raises(ValueError, match="built-in"):
        cnviz.register_method("htp", lambda A, r, g: g)


def test_blas_runs_on_one_thread_inside_and_is_restored_from_any_thread(monkeypatch):
    def counts():
        return [pool.get() for pool in blas._pools()]

    monkeypatch.setitem(METHODS, "spy", None)
    inside = []
    cnviz.register_method("spy", lambda A, r, g: inside.append(counts()) or g)
    with threadpool_limits(2):
        before = threadpool_info()
        threads = [threading.Thread(target=cnviz.solve, args=(EASY.A, EASY.y, 4, "spy")) for _ in range(8)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        abandoned = cnviz.iterate(EASY.A, EASY.y, 4, "spy")
        next(abandoned)
        assert threadpool_info() == before
    assert len(inside) > 8 and {count for found in inside for count in found} <= {1}


@pytest.mark.parametrize("method", ["cnhtp", "cnotp", "ntrotp"])
def test_a_wide_problem_needs_no_square_matrix(method):
    p = cnviz.make_problem(8000, 200, 15)
    tracemalloc.start()
    r = cnviz.solve(p.A, p.y, 15, method, normalize=True, max_iter=5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert r.iterations and peak < 2 * p.A.nbytes


def test_the_library_and_the_models_load_no_interface():
    code = "import sys, cnviz; cnviz.RunModel().solve(); print({'panel', 'bokeh', 'cvxpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("method", ["cnhtp", "cnotp", "pgrotp"])
def test_rounding_does_not_choose_omega_when_it_outgrows_the_columns_off_the_support(method):
    for seed in range(5):
        p = cnviz.make_problem(32, 28, 18, seed=seed)
        plain, scaled = (cnviz.solve(p.A, scale * p.y, 18, method, max_iter=4) for scale in (1, 3))
        np.testing.assert_allclose(3 * plain.iterates, scaled.iterates, atol=1e-8)
