"""Timing and reporting."""

import os
import platform
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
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


def processor() -> str:
    described = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    name = re.search(r"model name\s*: (.*)", described)
    vectors = [each for each in ("avx2", "avx512f") if each in described]
    return " with ".join([name[1] if name else platform.machine(), *vectors[-1:]])


def command(*words: object) -> float:
    """Run a whole process on two threads, and give its peak memory in MB."""
    environment = os.environ | {"DASK_NUM_WORKERS": "2"}
    # A small process in between, since a child's peak starts from its parent's size.
    runner = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    runner += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    done = subprocess.run(
        [sys.executable, "-S", "-c", runner, *map(str, words)], env=environment, stdout=subprocess.PIPE, check=True
    )
    return int(done.stdout) / 1024


XFUGACITY = Path(sys.executable).with_name("xfugacity")
