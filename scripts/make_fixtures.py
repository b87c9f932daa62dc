"""Writes the sample tensor and the expected results under fixtures/. Needs NumPy and SciPy.

The rings named ring-v* are not made here: a release wrote each once, and it never changes.
"""

import json
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent / "reference"))
import tr_reference as reference  # noqa: E402

FIXTURES = Path(__file__).parent.parent / "fixtures"
SWEEPS = 4

# Odd sizes, modes shorter than R², and unequal ranks.
PROBLEMS = [
    ((11, 9), (2, 2)),
    ((13, 7, 9), (2, 3, 4)),
    ((7, 5, 3, 6), (3, 2, 3, 2)),
    ((5, 3, 4, 3, 5), (2, 3, 2, 2, 3)),
    ((3, 4, 3, 3, 2, 5), (2, 2, 3, 2, 2, 2)),
    ((3, 3, 2, 3, 3, 2, 3), (2, 2, 2, 2, 2, 2, 2)),
]


def ripples() -> np.ndarray:
    """A small grey video: rings that spread from two drifting points."""
    y, x, t = np.meshgrid(np.linspace(0, 1, 64), np.linspace(0, 1, 48), np.linspace(0, 1, 40), indexing="ij")
    sources = [(0.3 + 0.2 * t, 0.4), (0.7, 0.8 - 0.3 * t)]
    height = sum(np.cos(25 * np.hypot(y - row, x - column) - 12 * t) for row, column in sources)
    return np.round(127.5 + 63 * height).astype(np.uint8)


def write_problem(shape: tuple[int, ...], ranks: tuple[int, ...], rng: np.random.Generator) -> dict[str, object]:
    x = reference.to_tensor(reference.random_cores(shape, ranks, rng))
    x = (x + 0.3 * x.std() * rng.standard_normal(shape)).astype(np.float32)
    start = reference.random_cores(shape, ranks, rng)
    run = reference.sweeps(x.astype(np.float64), start, "qr")
    iterates = [next(run) for _ in range(SWEEPS)]

    name = f"order{len(shape)}"
    np.savez(FIXTURES / "reference" / f"{name}-tensor.npz", C=x, F=np.asfortranarray(x))
    np.savez(FIXTURES / "reference" / f"{name}-start.npz", *start)
    reference.save_cores(str(FIXTURES / "reference" / f"{name}-cores.npz"), iterates[-1])
    return {
        "name": name,
        "errors": [reference.relative_error(x, cores) for cores in iterates],
        "innerProduct": float(np.vdot(reference.to_tensor(start), reference.to_tensor(iterates[-1]))),
    }


def views() -> list[dict[str, object]]:
    """What NumPy makes of crops and reshapes of 0, 1, …, 119 as 4 × 5 × 6."""
    x = np.arange(120).reshape(4, 5, 6)
    cases = [
        ("1:3,:,::2", np.s_[1:3, :, ::2], None, "C"),
        ("::-1,-2:,4:0:-3", np.s_[::-1, -2:, 4:0:-3], None, "C"),
        (":,-1", np.s_[:, -1], None, "C"),
        ("...,1:100", np.s_[..., 1:100], [10, -1], "F"),
        (None, np.s_[:], [2, 2, 5, 3, 2], "F"),
        (None, np.s_[:], [3, 8, 5], "C"),
        ("2,1:,:", np.s_[2, 1:, :], [3, 2, 4], "F"),
    ]
    results = []
    for crop, index, reshape, order in cases:
        seen = x[index].reshape(reshape, order=order) if reshape else x[index]
        options = {"crop": crop, "reshape": reshape, "reshapeOrder": order if reshape else None}
        given = {name: value for name, value in options.items() if value is not None}
        results.append({"options": given, "shape": seen.shape, "values": seen.ravel().tolist(), "cropped": x[index].ravel().tolist()})
    return results


def main() -> None:
    (FIXTURES / "reference").mkdir(parents=True, exist_ok=True)
    np.save(FIXTURES / "ripples.npy", ripples())
    rng = np.random.default_rng(2023)
    expected = {"problems": [write_problem(shape, ranks, rng) for shape, ranks in PROBLEMS], "views": views()}
    (FIXTURES / "reference" / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
