"""Settings in words: for the line under a saved figure, and for naming a pinned run by what sets it apart."""

from collections.abc import Collection

from ..problems.generate import SIGNALS
from ..problems.matrices import MATRICES
from ..solvers.methods import METHODS, PARAMETERS, label
from .run import RunModel


def phrases(run: RunModel) -> dict[str, str]:
    """A few words for each setting that has an effect, by its key in a link."""
    problem, algorithm = run.problem, run.algorithm
    m, n = problem.shape
    found = {"n": f"n = {n}", "m": f"m = {m}", "k": f"k = {problem.k}"}
    if problem.data is not None:
        found["matrix"] = "your own data"
    else:
        found["matrix"] = MATRICES[problem.matrix].label
        if problem.matrix.endswith("correlated"):
            found["correlation"] = f"c = {problem.correlation:g}"
        found["signal"] = f"{SIGNALS[problem.signal].label} x"
        found["noise"] = f"σ = {problem.noise:g}"
        found["seed"] = f"seed {problem.seed}"
    found["methods"] = " + ".join(map(label, algorithm.methods))
    taken = {name for method in algorithm.methods for name in METHODS[method].defaults}
    for name in ("q", "lam", "alpha", "gamma"):
        if name in taken:
            value = getattr(algorithm, name)
            found[name] = f"{PARAMETERS[name].symbol} = {'auto' if value is None else f'{value:g}'}"
    for method in algorithm.methods:
        for name, value in algorithm.own.get(method, {}).items():
            found[f"{method}.{name}"] = f"{label(method)} {PARAMETERS[name].symbol} = {value:g}"
    return found | {"max_iter": f"{algorithm.max_iter} iterations", "tol": f"tolerance {algorithm.tol:g}"}


def settings_line(run: RunModel, without: Collection[str] = ()) -> str:
    """The settings in one line. λ = auto is spelled out, and the methods are left to the legend."""
    found = phrases(run)
    if run.algorithm.lam is None and "lam" in found:
        found["lam"] = f"λ: {default_steps(run)}"
    return ", ".join(words for key, words in found.items() if key not in {"methods", *without})


def steps_taken(run: RunModel) -> dict[str, float]:
    """The step size of each chosen method that has one."""
    variants = map(run.algorithm.variant, run.algorithm.methods)
    return {variant.method: variant.parameters["lam"] for variant in variants if "lam" in variant.parameters}


def commonest_step(run: RunModel) -> float:
    steps = list(steps_taken(run).values())
    return max(steps, key=steps.count, default=1.0)


def default_steps(run: RunModel) -> str:
    """As in "CNHT 1, the others 4"."""
    common, steps = commonest_step(run), steps_taken(run)
    if len(set(steps.values())) == len(steps) > 1:
        return ", ".join(f"{label(method)} {lam:g}" for method, lam in steps.items())
    odd = [f"{label(method)} {lam:g}" for method, lam in steps.items() if lam != common]
    return ", ".join([*odd, f"{'the others ' if odd else ''}{common:g}"])


def difference(run: RunModel, other: RunModel, without: Collection[str] = ()) -> str:
    """What `run` has and `other` has not, as in "λ = 1" or "Bernoulli". Empty if they agree."""
    ours, theirs = phrases(run), phrases(other)
    if run.algorithm.q_ratio == other.algorithm.q_ratio:
        ours.pop("q", None)  # it merely followed k
    elif "q" in ours and "k" in without:
        ours["q"] = f"q/k = {run.algorithm.q_ratio:.3g}"
    for key in theirs.keys() - ours.keys():
        method, dot, name = key.partition(".")
        if dot and method in run.algorithm.methods:
            value = run.algorithm.variant(method).parameters[name]
            ours[key] = f"{label(method)} {PARAMETERS[name].symbol} = {value:g}"
    return ", ".join(words for key, words in ours.items() if key not in without and theirs.get(key) != words)
