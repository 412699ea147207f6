"""Serves cr-sparse's HTP to `benchmarks.peers`, from the environment with the old JAX that it needs.

Each line of input is JSON: a problem's file and HTP's options. The reply is the seconds taken, and the answer.
"""

import json
import sys
import time

import jax
import numpy as np

jax.config.update("jax_enable_x64", True)

from cr.sparse.pursuit import htp  # noqa: E402

compiled = set()
for line in sys.stdin:
    path, options = json.loads(line)
    with np.load(path) as saved:
        A, y, k = jax.device_put(saved["A"]), jax.device_put(saved["y"]), int(saved["k"])
    if (kind := (A.shape, k, str(options))) not in compiled:
        htp.matrix_solve_jit(A, y, k, **options).x_I.block_until_ready()
        compiled.add(kind)
    began = time.perf_counter()
    found = htp.matrix_solve_jit(A, y, k, **options)
    found.x_I.block_until_ready()
    print(json.dumps([time.perf_counter() - began, np.asarray(found.x).tolist()]), flush=True)
