"""Prints as JSON the bytes of the smallest file that a compressor makes within a relative error, measured on its output.

    python3 compressors.py tthresh|zfp TENSOR.npy ERROR
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

STEPS = 7


def command(peer: str, x: np.ndarray, level: float) -> list[str]:
    """`level` is tthresh's relative error, and zfp's largest error over the root mean square. Both list the fastest axis first."""
    sizes = [str(size) for size in reversed(x.shape)]
    if peer == "tthresh":
        return ["tthresh", "-i", "in", "-t", "double", "-s", *sizes, "-e", str(level), "-c", "packed", "-o", "out"]
    tolerance = level * np.sqrt(np.mean(x**2))
    return ["zfp", "-d", f"-{x.ndim}", *sizes, "-a", str(tolerance), "-i", "in", "-z", "packed", "-o", "out"]


def smallest_file(peer: str, x: np.ndarray, error: float, folder: Path) -> int | None:
    """Neither keeps to a relative error, so the level is found by bisection."""
    x.tofile(folder / "in")
    low, high = (error / 3, min(1.5 * error, 0.99)) if peer == "tthresh" else (error, 512 * error)
    sizes = []
    for _ in range(STEPS):
        level = np.sqrt(low * high)
        subprocess.run(command(peer, x, level), cwd=folder, check=True, capture_output=True)
        if np.linalg.norm(np.fromfile(folder / "out") - x.ravel()) <= error * np.linalg.norm(x):
            low = level
            sizes.append((folder / "packed").stat().st_size)
        else:
            high = level
    return min(sizes, default=None)


def main() -> None:
    peer, path, error = sys.argv[1:]
    x = np.ascontiguousarray(np.load(path), dtype=np.float64)
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps({"bytes": smallest_file(peer, x, float(error), Path(folder))}))


if __name__ == "__main__":
    main()
