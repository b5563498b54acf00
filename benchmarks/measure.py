"""Timing and reporting."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np


def race(runners: Mapping[str, Callable[[], Any]], rounds: int) -> dict[str, float]:
    """The median seconds of each, after a warm-up. They take turns, so that drift in the machine hits all alike."""
    times: dict[str, list[float]] = {name: [] for name in runners}
    for _ in range(rounds + 1):
        for name, run in runners.items():
            os.sync()  # so that none waits for the disk to take another's output
            start = time.perf_counter()
            run()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(each[1:]) for name, each in times.items()}


def require_same(results: Mapping[str, np.ndarray], tolerance: float) -> None:
    """Stop unless every result is xfugacity's, within a fraction of its largest value."""
    ours = results["xfugacity"]
    for name, theirs in results.items():
        np.testing.assert_allclose(theirs, ours, rtol=0, atol=tolerance * np.nanmax(np.abs(ours)), err_msg=name)


def report(case: str, seconds: Mapping[str, float]) -> None:
    print(f"\n{case}")
    for name, value in seconds.items():
        print(f"  {name:<28}{value:8.3f} s{value / seconds['xfugacity']:9.2f} x")


def in_new_process(code: str, *arguments: object) -> list[float]:
    """Run code in a new interpreter, and read the numbers that it prints."""
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)], stdout=subprocess.PIPE, text=True, check=True
    )
    return [float(word) for word in done.stdout.split()]
