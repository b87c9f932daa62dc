"""Prints the median milliseconds of 20 sweeps of TensorLy's normal equations in a warm process.

Usage: small.py TENSOR.npy RANK
"""

import json
import statistics
import sys
import time

import numpy as np
from tensorly.decomposition import tensor_ring_als

# As in small.js: how long the calls go on before they count, and then while they do.
SECONDS = 2


def timings(x, ranks):
    milliseconds = []
    end = time.perf_counter() + SECONDS
    while (began := time.perf_counter()) < end:
        tensor_ring_als(x, ranks, ls_solve="normal_eq", n_iter_max=20, tol=0)
        milliseconds.append(1000 * (time.perf_counter() - began))
    return milliseconds


x = np.load(sys.argv[1])
ranks = [int(sys.argv[2])] * (x.ndim + 1)
timings(x, ranks)
print(json.dumps({"milliseconds": statistics.median(timings(x, ranks))}))
