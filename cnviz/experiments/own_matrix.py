"""A user's own A, as experiments hold it."""

import hashlib
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import checks

OWN = "own"
"""What stands for it where a kind of matrix would be named."""


@dataclass(frozen=True)
class OwnMatrix:
    """Known by a digest of its entries. Saved results hold the digest and the shape, never the matrix."""

    digest: str
    shape: tuple[int, int]
    A: Any = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not re.fullmatch("[0-9a-f]+", self.digest):
            raise ValueError(f"{self.digest!r:.40} is not the digest of a matrix")
        m, n = self.shape
        object.__setattr__(self, "shape", (checks.whole("m", m), checks.whole("n", n)))

    @classmethod
    def of(cls, A: Any) -> "OwnMatrix":
        matrix = np.asfortranarray(checks.matrix("A", A)[0])
        return cls(hashlib.blake2b(matrix.T, digest_size=16).hexdigest(), matrix.shape, matrix)

    def settings(self) -> dict[str, Any]:
        return {"digest": self.digest, "shape": self.shape}
