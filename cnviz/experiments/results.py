"""The trials of a plan so far, and what they add up to."""

import statistics
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from ..checks import Array
from ..display import Displayed
from ..solvers.methods import PARAMETERS
from .climb import Wave
from .fits import transition, wilson
from .plans import PhaseMap, Plan, Series, Sweep
from .trials import Trial, trial_seed

COLUMNS = (
    "cell", "trial", "series", "method", "matrix", "signal", "n", "m", "k", "noise", "seed", *PARAMETERS,
    "success", "status", "iterations", "error", "seconds",
)  # fmt: skip


@lru_cache(maxsize=1024)
def _transition(counts: tuple[tuple[float, int, int], ...]) -> Array:
    return transition(*np.array(counts).reshape(-1, 3).T)


class Results(Displayed):
    """An experiment's outcome. `table` has one row a trial, and `curves` the fitted points of 50% and 90% success."""

    def __init__(self, plan: Plan, trials: Iterable[Trial] = ()) -> None:
        self._plan = plan
        self._trials: list[list[Trial]] = [[] for _ in plan.cells]
        self._count = 0
        for trial in trials:
            self._add(trial)

    def __len__(self) -> int:
        return self._count

    @property
    def settings(self) -> dict[str, Any]:
        return self._plan.settings()

    @property
    def complete(self) -> bool:
        return not any(map(self._frontier, self._plan.strands))

    @property
    def table(self) -> Any:
        """A DataFrame with one row a trial. `seed` rebuilds that trial's problem through `make_problem`."""
        import pandas as pd

        return pd.DataFrame(self._rows(self._ordered()), columns=COLUMNS).dropna(axis=1, how="all")

    @property
    def curves(self) -> Any:
        """A DataFrame of the k (sweep) or k/m (phase map) at 50% and 90% success. NaN where the data do not show it."""
        import pandas as pd

        plan = self._plan
        if isinstance(plan, PhaseMap):
            rows = [(s.label, *point) for s in plan.series for point in zip(plan.deltas, *self._curve(s), strict=True)]
            return pd.DataFrame(rows, columns=["series", "m/n", "k/m at 50%", "k/m at 90%"])
        rows = [(s.label, *self._fit(self._cells_of(s), per_m=False)) for s in plan.series]
        return pd.DataFrame(rows, columns=["series", "k at 50%", "k at 90%"])

    @property
    def summary(self) -> str:
        plan = self._plan
        size = f"{plan.m}×{plan.n}" if isinstance(plan, Sweep) and "m" not in plan.axes else f"n = {plan.n}"
        methods = ", ".join(dict.fromkeys(series.name for series in plan.series))
        wins = sum(trial.success for trials in self._trials for trial in trials)
        skipped = len(self._skipped(plan.strands))
        return (
            f"{'Sweep' if isinstance(plan, Sweep) else 'Phase map'} of {methods} on {plan.matrix} matrices, {size}, "
            f"{plan.trials} trials a cell: {wins:,} of {len(self):,} trials succeeded."
            + (f" {skipped} cells were skipped as hopeless." if skipped else "")
            + ("" if self.complete else " It is not finished.")
        )

    def plot(self) -> Any:
        """The experiment's figures, as a Panel pane."""
        from ..figures.notebook import as_pane
        from ..figures.experiment_report import experiment_layout

        return as_pane(experiment_layout(self))

    def __repr__(self) -> str:
        return f"<Results: {self.summary}>"

    # What follows serves the engine, the store and the figures. It is not part of the public interface.

    def _add(self, trial: Trial) -> None:
        self._trials[trial.cell].append(trial)
        self._count += 1

    def _ordered(self) -> Iterator[Trial]:
        return (trial for trials in self._trials for trial in sorted(trials))

    def _seed(self, cell: int, trial: int) -> int:
        _, m, k, _ = self._plan.cells[cell]
        return trial_seed(self._plan.seed, self._plan.n, m, k, trial)

    def _rows(self, trials: Iterable[Trial]) -> Iterator[tuple[Any, ...]]:
        plan = self._plan
        for t in trials:
            series, m, k, noise = plan.cells[t.cell]
            yield (
                t.cell, t.trial, series.label, series.variant.method, plan.matrix, plan.signal, plan.n, m, k, noise,
                self._seed(t.cell, t.trial), *map(series.variant.arguments(k).get, PARAMETERS),
                int(t.success), t.status.value, t.iterations, t.error, t.seconds,
            )  # fmt: skip

    def _frontier(self, strand: range) -> Wave | None:
        """The strand's first wave that still has unfinished cells, or None if it has ended."""
        for priority, cells in self._plan.waves(strand, lambda cell: not any(t.success for t in self._trials[cell])):
            if unfinished := [cell for cell in cells if len(self._trials[cell]) < self._plan.trials]:
                return priority, unfinished
        return None

    def _skipped(self, strands: Iterable[range]) -> set[int]:
        ended = (strand for strand in strands if not self._frontier(strand))
        return {cell for strand in ended for cell in strand if not self._trials[cell]}

    def _cells_of(self, series: Series) -> list[int]:
        return [i for i, cell in enumerate(self._plan.cells) if cell.series is series]

    def _tally(self, cells: Iterable[int]) -> dict[str, Array]:
        """Columns for the cells that have trials. Iterations and times are medians over the successful trials."""
        rows = []
        for cell in cells:
            if trials := self._trials[cell][:]:
                wins = [(t.iterations, t.seconds * 1e3) for t in trials if t.success]
                middle = [statistics.median(column) for column in zip(*wins, strict=True)] or [np.nan] * 2
                rows.append((cell, *self._plan.cells[cell][1:3], len(wins), len(trials), *middle))
        names = ("cell", "m", "k", "successes", "trials", "iterations", "ms")
        tally = dict(zip(names, np.array(rows, float).reshape(-1, len(names)).T, strict=True))
        tally["low"], tally["high"] = wilson(tally["successes"], tally["trials"])
        return tally | {"frequency": tally["successes"] / tally["trials"]}

    def _fit(self, cells: Iterable[int], per_m: bool) -> Array:
        # Rows of a narrow column can round to one k. They hold the same problems, so each k counts once.
        counts = {}
        for cell in cells:
            _, m, k, _ = self._plan.cells[cell]
            if trials := self._trials[cell][:]:
                counts[k] = (k / m if per_m else k, sum(t.success for t in trials), len(trials))
        return _transition(tuple(counts.values()))

    def _curve(self, series: Series) -> Array:
        """Two rows, the k/m at 50% and at 90% success, with a column for each δ."""
        assert isinstance(self._plan, PhaseMap)
        return np.array([self._fit(column, per_m=True) for column in self._plan.columns(series)]).T

    def _paired_ms(self, series: list[Series]) -> Array:
        """A row for each series: its mean time at each δ, over the problems that all of them recovered."""
        assert isinstance(self._plan, PhaseMap)
        means = np.full((len(series), len(self._plan.deltas)), np.nan)
        for i, columns in enumerate(zip(*map(self._plan.columns, series), strict=True)):
            times = [{(row, t.trial): t.seconds for row, cell in enumerate(column) for t in self._trials[cell][:]
                      if t.success} for column in columns]  # fmt: skip
            if common := set(times[0]).intersection(*times):
                means[:, i] = [1e3 * statistics.fmean(own[key] for key in common) for own in times]
        return means
