"""How often the default fit is right, on families of signals whose lines are known.

    python benchmarks/scoreboard.py [--seeds N] [--first N] [--record] [ROW ...]

Each row is printed beside the figures in scoreboard.json, which are for seeds 0 to 99.

right   every true line is found, and no other
silent  not right, and no warning
alarm   right, yet warned of
cover   frequencies of right fits within 1.96 errors of the truth
ms      processor time of one fit

The rows called "weak" lie at the noise threshold, where a line may be lost without any fault.
"""

import argparse
import json
import os
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

import fastpade as fp
from families import FAMILIES, Family

RECORD = Path(__file__).with_suffix(".json")
DATA = Path(os.environ.get("FASTPADE_DATA", Path(__file__).parents[2] / "shared" / "data"))
REAL_ROW = "real repeats"

Figures = dict[str, float | None]


def outcome(make: Family, seed: int) -> tuple[bool, bool, float, float]:
    """Whether one fit is right, whether it warned, its coverage and its seconds."""
    x, options, poles = make(np.random.default_rng(seed))
    with warnings.catch_warnings(record=True, action="always") as caught:
        start = time.process_time()
        lines = (fp.fit_set if x.ndim == 2 else fp.fit)(x, threads=1, **options)
        seconds = time.process_time() - start
    found = np.exp(2j * np.pi * lines.frequency - lines.damping)
    # A match lies within the line's half width plus half a Fourier bin.
    distance = abs(found[:, None] - poles) / (1 - abs(poles) + np.pi / x.shape[-1])
    ours, true = linear_sum_assignment(np.minimum(distance, 1) ** 2)
    is_right = len(found) == len(poles) and bool((distance[ours, true] < 1).all())
    cover = np.nan
    if is_right and poles.imag.any():
        misses = abs(np.angle(found[ours] / poles[true])) / (2 * np.pi)
        cover = np.mean(misses < 1.96 * lines.errors.frequency[ours])
    elif is_right and len(poles):  # Decays have no frequency to miss.
        misses = abs(np.log(abs(found[ours] / poles[true])))
        cover = np.mean(misses < 1.96 * lines.errors.damping[ours])
    return is_right, bool(caught), float(cover), seconds


def row(make: Family, seeds: range) -> Figures:
    """The figures of one family."""
    outcomes = [outcome(make, seed) for seed in seeds]
    right, warned, cover, seconds = map(np.array, zip(*outcomes, strict=True))
    shares = {"right": right, "silent": ~right & ~warned, "alarm": right & warned}
    return {name: round(float(flags.mean()), 2) for name, flags in shares.items()} | {
        "cover": round(float(np.nanmean(cover)), 2) if np.isfinite(cover).any() else None,
        "ms": round(1e3 * float(seconds.mean()), 1),
    }


def unseen_error() -> Figures:
    """The distance of one 7 T repeat's model from the mean of the others, over the repeat's own."""
    scan = fp.align_repeats(fp.combine_coils(fp.read(DATA / "brain-7t-transients.nii.gz")))
    repeats, ratios, start = scan.data[:, :2048], [], time.process_time()
    for index, x in enumerate(repeats):
        others = np.delete(repeats, index, 0).mean(0)
        with warnings.catch_warnings(action="ignore"):
            model = fp.fit(x, threads=1).model()
        ratios.append(np.linalg.norm(model - others) / np.linalg.norm(x - others))
    seconds = (time.process_time() - start) / len(repeats)
    return {"error": round(float(np.mean(ratios)), 3), "ms": round(1e3 * seconds, 1)}


def _cells(figures: Figures) -> str:
    return " ".join(
        f"{name} {'-' if value is None else value:>5}" for name, value in figures.items()
    )


def main() -> None:
    """Print the rows that were asked for, or all."""
    parser = argparse.ArgumentParser(description="How often the default fit is right.")
    parser.add_argument("rows", nargs="*", metavar="ROW")
    parser.add_argument("--seeds", type=int, default=100, help="how many seeds")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--record", action="store_true", help="write the figures to the record")
    given = parser.parse_args()
    if unknown := set(given.rows) - {*FAMILIES, REAL_ROW}:
        parser.error(f"no row is called {unknown.pop()!r}")
    recorded = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    seeds = range(given.first, given.first + given.seeds)
    for name in given.rows or [*FAMILIES, *[REAL_ROW] * DATA.is_dir()]:
        figures = unseen_error() if name == REAL_ROW else row(FAMILIES[name], seeds)
        print(f"{name:18} {_cells(figures)} | was {_cells(recorded.get(name, {}))}", flush=True)
        if given.record:
            recorded[name] = figures
            rows = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in recorded.items())
            RECORD.write_text("{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    main()
