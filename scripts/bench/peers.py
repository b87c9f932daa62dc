"""Times a peer on one tensor, and prints JSON: the seconds for loading and 20 sweeps, scaled from a few.

    python3 peers.py ne|qr|qrne|tensorly TENSOR.npy RANK
    python3 peers.py qrne32 TENSOR.npy RANK   # qrne with the tensor, the cores and the solves in float32
    python3 peers.py exact TENSOR.npy RANK   # qrne until the error is 1e-10; measuring that is not timed
    python3 peers.py sampled TENSOR.npy RANK SAMPLES   # TensorLy's: the seconds of each part of a run
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "reference"))
import tr_reference  # noqa: E402

SWEEPS = 20
TIMED = 3
EXACT, MOST_SWEEPS = 1e-10, 60


def reference_sweep_seconds(x: np.ndarray, rank: int, method: str) -> list[float]:
    start = tr_reference.random_cores(x.shape, [rank] * x.ndim, np.random.default_rng(0))
    run, times = tr_reference.sweeps(x, [core.astype(x.dtype) for core in start], method), [time.perf_counter()]
    for _ in range(1 + TIMED):
        next(run)
        times.append(time.perf_counter())
    return list(np.diff(times))


def reference_to_exact(x: np.ndarray, rank: int) -> dict[str, float]:
    start = tr_reference.random_cores(x.shape, [rank] * x.ndim, np.random.default_rng(0))
    run, seconds = tr_reference.sweeps(x, start, "qrne"), 0.0
    for sweep in range(1, MOST_SWEEPS + 1):
        began = time.perf_counter()
        cores = next(run)
        seconds += time.perf_counter() - began
        if (error := tr_reference.relative_error(x, cores)) <= EXACT:
            break
    return {"seconds": seconds, "sweeps": sweep, "error": error}


def tensorly_sweep_seconds(x: np.ndarray, rank: int) -> list[float]:
    from tensorly.decomposition import tensor_ring_als

    times: list[float] = []
    ranks = [rank] * (x.ndim + 1)
    # The callback also runs once before the first sweep.
    tensor_ring_als(x, ranks, "normal_eq", n_iter_max=1 + TIMED, tol=0, callback=lambda *_: times.append(time.perf_counter()))
    return list(np.diff(times))


def tensorly_sampled_seconds(x: np.ndarray, rank: int, samples: int) -> dict[str, float]:
    from tensorly.decomposition import tensor_ring_als_sampled

    def seconds(sweeps: int, tol: float) -> float:
        began = time.perf_counter()
        tensor_ring_als_sampled(x, [rank] * (x.ndim + 1), samples, n_iter_max=sweeps, tol=tol, random_state=0)
        return time.perf_counter() - began

    setup = seconds(0, 0)
    sweep = (seconds(SWEEPS, 0) - setup) / SWEEPS
    # Its default tol measures each sweep's error in full, and cannot stop it before the second.
    return {"setup": setup, "sweep": sweep, "error": (seconds(2, 1e-6) - setup) / 2 - sweep}


def main() -> None:
    peer, path, rank, *samples = sys.argv[1:]
    began = time.perf_counter()
    x = np.ascontiguousarray(np.load(path), dtype=np.float32 if peer == "qrne32" else np.float64)
    loading = time.perf_counter() - began
    if peer == "sampled":
        return print(json.dumps({"loading": loading, **tensorly_sampled_seconds(x, int(rank), int(samples[0]))}))
    if peer == "exact":
        result = reference_to_exact(x, int(rank))
        return print(json.dumps({**result, "seconds": loading + result["seconds"]}))
    if peer == "tensorly":
        first, *later = tensorly_sweep_seconds(x, int(rank))
    else:
        first, *later = reference_sweep_seconds(x, int(rank), peer.removesuffix("32"))
    print(json.dumps({"seconds": loading + first + (SWEEPS - 1) * float(np.median(later))}))


if __name__ == "__main__":
    main()
