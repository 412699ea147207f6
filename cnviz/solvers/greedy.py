"""Greedy methods. Each adds the indices Ω to the support, fits u on the union, and prunes it to k entries."""

import math

import numpy as np

from ..checks import Array, Indices
from .selection import keep, largest
from .step import Move, Settings, Stepper
from .system import System


def _fit_union(system: System, x: Array, omega: Indices) -> Array:
    return system.least_squares(np.union1d(x.nonzero()[0], omega), system.y)


def subspace_pursuit(system: System, settings: Settings) -> Stepper:
    """Ω = L_k(g); x⁺ = LS(L_k(u))."""

    def step(x: Array, r: Array, g: Array) -> Move:
        omega = largest(g, settings.k)
        u = _fit_union(system, x, omega)
        return Move(system.least_squares(largest(u, settings.k), system.y), omega, u=u)

    return step


def cosamp(system: System, settings: Settings) -> Stepper:
    """Ω = L_2k(g); x⁺ = H_k(u)."""

    def step(x: Array, r: Array, g: Array) -> Move:
        omega = largest(g, 2 * settings.k)
        u = _fit_union(system, x, omega)
        return Move(keep(u, largest(u, settings.k)), omega, u=u)

    return step


def edomp(system: System, settings: Settings) -> Stepper:
    """Ω = {i ∈ L_k(g) : |gᵢ| ≥ θ‖g‖∞}; x⁺ = u if that is k-sparse, else LS(L_k(u))."""

    def step(x: Array, r: Array, g: Array) -> Move:
        omega = largest(g, settings.k)
        omega = omega[np.abs(g[omega]) >= settings.theta * np.abs(g).max()]
        u = _fit_union(system, x, omega)
        fits = np.count_nonzero(u) <= settings.k
        return Move(u if fits else system.least_squares(largest(u, settings.k), system.y), omega, u=u)

    return step


def omp(system: System, settings: Settings) -> Stepper:
    """Ω = L_1(g); x⁺ = u. The inverse of the support's Cholesky factor grows by one row a step."""
    support: list[int] = []
    columns, inverse = np.empty((settings.k, system.m)), np.zeros((settings.k, settings.k))
    well_conditioned = True

    def step(x: Array, r: Array, g: Array) -> Move:
        nonlocal well_conditioned
        size = np.abs(g)
        size[support] = 0
        j, s = int(size.argmax()), len(support)
        if not size[j]:
            return Move(x)
        support.append(j)
        columns[s] = column = system.A[:, j]
        overlap = inverse[:s, :s] @ (columns[:s] @ column)
        pivot = column @ column - overlap @ overlap
        well_conditioned = well_conditioned and bool(pivot > 1e-6 * (column @ column))
        if well_conditioned:
            inverse[s, : s + 1] = np.append(-overlap @ inverse[:s, :s], 1) / math.sqrt(pivot)
            factor, u = inverse[: s + 1, : s + 1], x.copy()
            u[support] += (factor @ g[support]) @ factor
        else:
            u = system.least_squares(np.sort(support), system.y)
        return Move(u, np.array([j]), u=u)

    return step
