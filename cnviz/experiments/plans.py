"""Plans: frozen, checked descriptions of an experiment, and the cells that they expand to."""

import dataclasses
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .. import checks
from ..problems.generate import MAX_CORRELATION, MAX_SEED, SIGNALS
from ..problems.matrices import MATRICES
from ..solvers.methods import METHODS, NAME_PATTERN, PARAMETERS, label, method_name
from .climb import Wave, climb

SYMBOLS = {name: p.symbol for name, p in PARAMETERS.items() if name != "q"} | {"q_ratio": "q/k"}
AXES = SYMBOLS | {"m": "m", "noise": "noise"}
MAX_CELLS = 200_000


def check_parameter(name: str, value: Any) -> float:
    """A method's parameter as experiments take it: k varies, so q is given as `q_ratio`."""
    if name not in SYMBOLS:
        raise TypeError(f"{name!r:.40} is not a parameter here: use {', '.join(SYMBOLS)} (q_ratio is q/k)")
    return checks.number(name, value, 1, 2) if name == "q_ratio" else PARAMETERS[name].check(name, value)


def q_for(ratio: float, k: int) -> int:
    return math.ceil(ratio * k - 1e-9)


def _listed(name: str, values: Any, check: Callable[[Any], Any]) -> tuple[Any, ...]:
    many = isinstance(values, Iterable) and not isinstance(values, str)
    items = list(itertools.islice(values, 1001)) if many else [values]
    if not 1 <= len(items) <= 1000:
        raise ValueError(f"{name} needs between 1 and 1000 values")
    return tuple(sorted({check(item) for item in items}))


@dataclass(frozen=True)
class Variant:
    """A method with a value for each of its parameters."""

    method: str
    parameters: Mapping[str, float]

    def __post_init__(self) -> None:
        if not re.fullmatch(NAME_PATTERN, self.method):
            raise ValueError(f"{self.method!r:.40} is not the name of a method")
        object.__setattr__(self, "parameters", {k: check_parameter(k, v) for k, v in self.parameters.items()})

    @classmethod
    def of(cls, method: str, **given: float | None) -> "Variant":
        """The method's defaults, replaced by those of the `given` parameters that it has."""
        name = method_name(method, "methods")
        values = {"q_ratio" if key == "q" else key: 1.0 if value is None else value
                  for key, value in METHODS[name].defaults.items()}  # fmt: skip
        checked = {key: check_parameter(key, value) for key, value in given.items() if value is not None}
        return cls(name, values | {key: value for key, value in checked.items() if key in values})

    def arguments(self, k: int) -> dict[str, Any]:
        """The parameters as `solve` takes them."""
        values = dict(self.parameters)
        return {"q": q_for(values.pop("q_ratio"), k), **values} if "q_ratio" in values else values


def describe(values: Mapping[str, float]) -> str:
    return ", ".join(f"{AXES[name]} = {value:.10g}" for name, value in values.items())


@dataclass(frozen=True, eq=False)
class Series:
    """One curve or map: a variant `at` one value of each swept setting."""

    name: str
    variant: Variant
    at: Mapping[str, float]

    @property
    def label(self) -> str:
        return f"{self.name}, {describe(self.at)}" if self.at else self.name


class Cell(NamedTuple):
    series: Series
    m: int
    k: int
    noise: float


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What a sweep and a phase map share. A strand is a run of cells that is decided on its own, wave by wave."""

    kind: ClassVar[str]
    variants: tuple[Variant, ...]
    n: int
    trials: int
    matrix: str = "gaussian"
    signal: str = "gaussian"
    correlation: float = 0.5
    noise: float = 0.0
    seed: int = 0
    max_iter: int = 30
    tol: float = 1e-3

    def __post_init__(self) -> None:
        if not self.variants:
            raise ValueError("methods must name at least one method")
        self._set(
            variants=tuple(v for i, v in enumerate(self.variants) if v not in self.variants[:i]),
            n=checks.whole("n", self.n, 2),
            trials=checks.whole("trials", self.trials),
            matrix=checks.choice("matrix", self.matrix, MATRICES),
            signal=checks.choice("signal", self.signal, SIGNALS),
            correlation=checks.number("correlation", self.correlation, 0, MAX_CORRELATION),
            noise=checks.number("noise", self.noise, 0, 1e100),
            seed=checks.whole("seed", self.seed, 0, MAX_SEED),
            max_iter=checks.whole("max_iter", self.max_iter),
            tol=checks.number("tol", self.tol),
        )

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    @property
    def size(self) -> int:
        """At least the number of cells, found without listing them."""
        raise NotImplementedError

    def _check_size(self) -> None:
        if self.size > MAX_CELLS:
            raise ValueError(f"the experiment has more than {MAX_CELLS:,} cells: use fewer values or methods")

    def _name(self, variant: Variant) -> str:
        """The method's label, with what sets it apart from the plan's first variant of the same method."""
        first = next(v for v in self.variants if v.method == variant.method)
        changed = {key: value for key, value in variant.parameters.items() if first.parameters.get(key) != value}
        return label(variant.method) + (f" ({describe(changed)})" if changed else "")

    @cached_property
    def series(self) -> list[Series]:
        return [Series(self._name(variant), variant, {}) for variant in self.variants]

    @cached_property
    def cells(self) -> list[Cell]:
        raise NotImplementedError

    @cached_property
    def strands(self) -> list[range]:
        return [range(i, i + 1) for i in range(len(self.cells))]

    def waves(self, strand: range, dead: Callable[[int], bool]) -> Iterator[Wave]:
        """The cells to run, coarse first. `dead(cell)` is asked only about cells of earlier waves."""
        yield (0, 0), list(strand)

    def settings(self) -> dict[str, Any]:
        return {"kind": self.kind} | dataclasses.asdict(self)


def coarseness(position: int, count: int) -> int:
    """0 for about every third position of `count`, then 1, 2, ... for those that halve the gaps."""
    depth = max(0, (count // 3).bit_length() - 1)
    return next(level for level in range(depth + 1) if (position - (1 << depth) // 2) % (1 << (depth - level)) == 0)


@dataclass(frozen=True, kw_only=True)
class Sweep(Plan):
    """Every k of `ks` at every combination of the `axes`. A method that lacks a swept parameter runs once."""

    kind: ClassVar[str] = "sweep"
    m: int
    ks: Sequence[int]
    axes: Mapping[str, Sequence[float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        fixed = MATRICES[self.matrix].rows
        if fixed and "m" in self.axes:
            raise ValueError(f"the {self.matrix} matrix fixes m, so m cannot be swept: choose another matrix")
        if len(self.axes) > 2:
            raise ValueError("at most two settings can be swept at once")
        self._set(
            m=fixed(self.n) if fixed else checks.whole("m", self.m, 1, self.n),
            ks=_listed("k", self.ks, lambda k: checks.whole("k", k)),
            axes={checks.choice("over", name, AXES): self._axis(name, values) for name, values in self.axes.items()},
        )
        if self.ks[-1] > (m := max(self.axes.get("m", [self.m]))):
            raise ValueError(f"k must be at most m = {m}, not {self.ks[-1]}")
        self._check_size()
        if self.axes and not any(series.at for series in self.series):
            raise ValueError(f"no chosen method has {' or '.join(AXES[a] for a in self.axes)}: sweep something else")

    @property
    def size(self) -> int:
        return len(self.variants) * len(self.ks) * math.prod(map(len, self.axes.values()))

    def _axis(self, name: str, values: Any) -> tuple[float, ...]:
        if name == "m":
            return _listed(name, values, lambda m: checks.whole("m", m, 1, self.n))
        if name == "noise":
            return _listed(name, values, lambda noise: checks.number("noise", noise, 0, 1e100))
        return _listed(name, values, lambda value: check_parameter(name, value))

    @cached_property
    def series(self) -> list[Series]:
        found = []
        for variant in self.variants:
            names = [name for name in self.axes if name in variant.parameters or name not in SYMBOLS]
            for values in itertools.product(*(self.axes[name] for name in names)):
                at = dict(zip(names, values, strict=True))
                changed = {name: value for name, value in at.items() if name in SYMBOLS}
                found.append(
                    Series(self._name(variant), Variant(variant.method, {**variant.parameters, **changed}), at)
                )
        return found

    @cached_property
    def cells(self) -> list[Cell]:
        cells = (Cell(s, int(s.at.get("m", self.m)), k, s.at.get("noise", self.noise))
                 for s in self.series for k in self.ks)  # fmt: skip
        return [cell for cell in cells if cell.k <= cell.m]

    def waves(self, strand: range, dead: Callable[[int], bool]) -> Iterator[Wave]:
        yield (coarseness(self.ks.index(self.cells[strand[0]].k), len(self.ks)), 0), list(strand)


def centres(count: int) -> list[float]:
    """The middles of `count` equal parts of [0, 1]."""
    return ((np.arange(checks.whole("grid", count, 2, 1000)) + 0.5) / count).tolist()


@dataclass(frozen=True, kw_only=True)
class PhaseMap(Plan):
    """Each method over a grid of δ = m/n and ρ = k/m. With `skip`, a column ends after two cells without a success."""

    kind: ClassVar[str] = "phase"
    deltas: Sequence[float]
    rhos: Sequence[float]
    skip: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        fixed = MATRICES[self.matrix].rows
        deltas = [fixed(self.n) / self.n] if fixed else self.deltas
        self._set(
            deltas=_listed("deltas", deltas, lambda d: round(checks.number("deltas", d, 0, 1, above=True), 10)),
            rhos=_listed("rhos", self.rhos, lambda r: round(checks.number("rhos", r, 0, 1, above=True), 10)),
            skip=bool(self.skip),
        )
        self._check_size()

    @property
    def size(self) -> int:
        return len(self.variants) * len(self.deltas) * len(self.rhos)

    @cached_property
    def cells(self) -> list[Cell]:
        ms = [max(1, round(delta * self.n)) for delta in self.deltas]
        return [Cell(s, m, max(1, round(rho * m)), self.noise) for s in self.series for m in ms for rho in self.rhos]

    @cached_property
    def strands(self) -> list[range]:
        rows = len(self.rhos)
        return [range(first, first + rows) for first in range(0, len(self.cells), rows)]

    def columns(self, series: Series) -> list[range]:
        """The strands of one method, in the order of `deltas`."""
        first = self.series.index(series) * len(self.deltas)
        return self.strands[first : first + len(self.deltas)]

    def waves(self, strand: range, dead: Callable[[int], bool]) -> Iterator[Wave]:
        across = coarseness(strand[0] // len(strand) % len(self.deltas), len(self.deltas))
        levels = [coarseness(row, len(strand)) for row in range(len(strand))]
        for (level, turn), rows in climb(levels, lambda row: self.skip and dead(strand[row])):
            yield (max(level, across), turn), [strand[row] for row in rows]


def plan_from(settings: Mapping[str, Any]) -> Plan:
    """The inverse of `Plan.settings`, with every check applied."""
    kinds: dict[str, type[Plan]] = {kind.kind: kind for kind in (Sweep, PhaseMap)}
    values = dict(settings)
    kind = kinds[checks.choice("kind", values.pop("kind", None), kinds)]
    values["variants"] = tuple(Variant(**variant) for variant in values["variants"][:100])
    return kind(**values)
