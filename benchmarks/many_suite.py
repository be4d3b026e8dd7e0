"""The suite of very many scenarios, beside an earlier release if there is one."""

import argparse
import math
import re
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import scenario_instances
from measuring import Rows
from releases import on_release
from scenario_suites import COLUMNS, GAP, TAIL, Run, load_kernels, solved

LARGE = {"netscience": 100_000, "power": 50_000, "email": 30_000}
_PATIENCE = 600  # seconds for an earlier release, so that its time is that of a finished run
_REPEATS = 5  # of a run that takes less than a second, whose time is then the median


def many(args: argparse.Namespace) -> Rows:
    """Partial losses with random numbers, to 0.1% in the default limit. A fresh process each."""
    earlier = ("earlier: gap", "seconds", "MiB", "times as fast") * (args.against is not None)
    yield "game", *COLUMNS, "MiB", *earlier
    for name, question in _questions(args):
        if re.search(args.only, name):
            now = on_release(None, _solved, args.data, args.seed, 60, *question)
            cells = [name, *now.cells(), f"{now.memory:.0f}"]
            if earlier and question[1] < 10**6:
                then = on_release(args.against, _solved, args.data, args.seed, _PATIENCE, *question)
                if max(now.bound, then.bound) > min(now.value, then.value) * (1 + 1e-9):
                    raise SystemExit(f"the releases contradict each other: {now}, {then}")
                cells += f"{then.gap:.3%}", f"{then.seconds:.2f}", f"{then.memory:.0f}"
                cells.append(f"{then.seconds / now.seconds:.1f}")
            yield cells


def _questions(args: argparse.Namespace) -> Iterator[tuple[str, tuple[str, int, bool]]]:
    counts = [(name, count) for count in (200, 1000, 10_000) for name in LARGE]
    for name, count in (*counts, *LARGE.items()):
        yield f"{name}, {count:,}, mean", (name, count, False)
        yield f"{name}, {count:,}, tail", (name, count, True)
    yield "netscience, 1,000,000, mean", ("netscience", 10**6, False)
    for ambulances in (20, 30, 40) * (args.data is not None):
        yield f"Austin, 482 hours, {ambulances}", ("482", ambulances, False)
    if args.data is not None:
        yield "Austin, 8,184 hours, 35", ("8184", 35, False)


def _solved(data: Path | None, seed: int, limit: float, name: str, count: int, tail: bool) -> Run:
    """For Austin, the name is its hours and the count its ambulances."""
    load_kernels(seed)
    if data is not None and name.isdigit():
        case = scenario_instances.austin(data, count, math.ceil(8184 / int(name)))
        gap = 0.01 if name == "8184" else 1e-4
    else:
        case, gap = scenario_instances.outbreaks(data, name, count, seed), GAP
    case, started = case._replace(objective=TAIL if tail else "expected"), time.perf_counter()
    runs = [solved(case, gap=gap, time_limit=limit)]
    if time.perf_counter() - started < 1:
        runs += [solved(case, gap=gap, time_limit=limit) for _ in range(_REPEATS - 1)]
    return runs[0]._replace(seconds=statistics.median(run.seconds for run in runs))
