"""The constants of Theorems 3.1–3.4 (Meng and Zhao, arXiv:2510.04451, section 3).

All four rates are gain · (δ_3k + Δ·(1 + √N·δ_3k)), with N = ⌈n/k⌉ and Δ = max |1 − λ/(1 ± δ_q)|. The gain is what the
threshold and the pursuit may add to the error, and the window for λ is exactly where that rate is below 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from math import sqrt
from typing import NamedTuple

import numpy as np

PHI = (1 + sqrt(5)) / 2


class Deltas(NamedTuple):
    """δ_k, δ_2k, δ_3k and δ_q, each below 1."""

    k: float
    k2: float
    k3: float
    q: float


def _hard_noise(d: Deltas, N: float, lam: float) -> float:
    return lam * PHI * sqrt(N * (1 + d.k)) / (1 - d.q)


def _optimal_noise(d: Deltas, N: float, lam: float) -> float:
    return (3 * lam * PHI * (1 + d.k) * sqrt(N) / (1 - d.q) + 2 * PHI) / sqrt(1 - d.k2)


def _pursued(noise: Callable[[Deltas, float, float], float]) -> Callable[[Deltas, float, float], float]:
    return lambda d, N, lam: noise(d, N, lam) / sqrt(1 - d.k2**2) + sqrt(1 + d.k) / (1 - d.k2)


def _quintic(N: float) -> list[float]:
    c, root = 9 * PHI**2, sqrt(N)
    return [c * N, c * (N + 4 * root), 4 * c * (root + 1), 4 * c, 1, -1]


@dataclass(frozen=True)
class Theorem:
    number: str
    polynomial: Callable[[float], list[float]]
    """Given N, the coefficients of the polynomial whose one positive root is the limit on δ."""
    gain: Callable[[Deltas], float]
    tau: Callable[[Deltas, float, float], float]

    @lru_cache(maxsize=4096)  # noqa: B019  (the four theorems live as long as the process)
    def limit(self, N: float) -> float:
        roots = np.roots(self.polynomial(N))
        return float(roots[np.argmin(np.abs(np.angle(roots)))].real)

    def rho(self, d: Deltas, N: float, lam: float) -> float:
        spread = max(abs(1 - lam / (1 - d.q)), abs(1 - lam / (1 + d.q)))
        return self.gain(d) * (d.k3 + spread * (1 + sqrt(N) * d.k3))

    def window(self, d: Deltas, N: float) -> tuple[float, float] | None:
        room = (1 / self.gain(d) - d.k3) / (1 + sqrt(N) * d.k3)
        return ((1 + d.q) * (1 - room), (1 - d.q) * (1 + room)) if room > d.q else None


THEOREMS = {
    "cnht": Theorem("3.1", lambda N: [sqrt(N), 2, -1 / PHI], lambda d: PHI, _hard_noise),
    "cnhtp": Theorem(
        "3.2", lambda N: [PHI * sqrt(N), 2 * PHI + 1, -1], lambda d: PHI / sqrt(1 - d.k2**2), _pursued(_hard_noise)
    ),
    "cnot": Theorem("3.3", _quintic, lambda d: 3 * PHI * sqrt((1 + d.k) / (1 - d.k2)), _optimal_noise),
    "cnotp": Theorem(
        "3.4", lambda N: [3 * PHI * sqrt(N), 6 * PHI + 1, -1], lambda d: 3 * PHI / (1 - d.k2), _pursued(_optimal_noise)
    ),
}
