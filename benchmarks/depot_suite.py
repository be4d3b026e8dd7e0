"""The suite of sites, opening costs and transfer costs."""

import argparse
import re
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import depot_instances as games
from measuring import Rows, apart
from planning_instances import Case
from scenario_suites import COLUMNS, Run, solved
from yardsticks import Rival, whole_program

GAP = 1e-4  # the default of dca and of HiGHS
MILP_LIMIT = 600  # seconds
KNOWN = "known optimum", "above it by"

Wanted = Callable[[str], bool]


def depots(args: argparse.Namespace) -> Rows:
    """Sites, opening costs and transfer costs, within the default limit.

    `--only` is matched against "part: game", so `--only '^tail-100:'` runs one part. The parts are
    or-library, madagascar, tail-100, tail-2500, growth, outbreaks, rand and uncertain-demand.
    """
    parts = {
        "or-library": _or_library,
        "madagascar": _madagascar,
        "tail-100": _against_the_whole_milp,
        "tail-2500": _against_the_published,
        "growth": _growth,
        "outbreaks": _outbreaks,
        "rand": _rand,
        "uncertain-demand": _uncertain_demand,
    }
    _load_kernels()
    for name, part in parts.items():
        if args.data is not None or part in (_outbreaks, _rand):
            rows = part(args, partial(_wanted, args.only, name))
            header, first = next(rows), next(rows, None)
            if first is not None:
                yield f"{name}: {part.__doc__}"
                yield from (header, first)
                yield from rows


def _wanted(pattern: str, part: str, game: str) -> bool:
    return bool(re.search(pattern, f"{part}: {game}"))


def _or_library(args: argparse.Namespace, wanted: Wanted) -> Rows:
    """Beasley's capacitated warehouse cases."""
    yield "game", *COLUMNS, *KNOWN
    for name, optimum in games.or_library_optima(args.data).items():
        if wanted(name):
            yield name, *_beside(solved(games.or_library(args.data, name)), optimum)


def _madagascar(args: argparse.Namespace, wanted: Wanted) -> Rows:
    """The mean bucket-hours of 22 disasters."""
    yield "game", *COLUMNS, *KNOWN
    for sites, optimum in games.MADAGASCAR_OPTIMA.items():
        if wanted(name := f"max_sites={sites}"):
            yield name, *_beside(solved(games.madagascar(args.data, sites)), optimum)


def _against_the_whole_milp(args: argparse.Namespace, wanted: Wanted) -> Rows:
    """A tail of 0.1 of 100 scenarios. dca's time is the median of three."""
    yield "game", *COLUMNS, *KNOWN, "whole MILP", "whole MILP (s)", "times as fast"
    for name, (optimum, _) in games.sampled_optima(args.data, 100).items():
        if wanted(name):
            case = games.sampled(args.data, name, 100)
            run = sorted((solved(case) for _ in range(3)), key=lambda run: run.seconds)[1]
            yield name, *_beside(run, optimum), *run.beside(_whole_milp(case))


def _against_the_published(args: argparse.Namespace, wanted: Wanted) -> Rows:
    """A tail of 0.1 of 2,500 scenarios. The published seconds are from another machine."""
    yield "game", *COLUMNS, *KNOWN, "published (s)"
    for name, (optimum, seconds) in games.sampled_optima(args.data, 2500).items():
        if wanted(name):
            run = solved(games.sampled(args.data, name, 2500))
            yield name, *_beside(run, optimum), f"{seconds:,.0f}"


def _growth(args: argparse.Namespace, wanted: Wanted) -> Rows:
    """cap41's tail of 0.1. A fresh process for each, and ratios to the fewest scenarios."""
    yield "scenarios", *COLUMNS, "MiB", "times the seconds", "times the memory"
    first = None
    for count in (5_000, 50_000):
        if wanted(name := f"{count:,}"):
            run = apart(_build_and_solve, games.sampled, args.data, "cap41", count, args.seed)
            first = first or run
            yield name, *run.cells(), *run.growth(first)


def _outbreaks(args: argparse.Namespace, wanted: Wanted) -> Rows:
    """The mean partial loss of outbreaks, to the gap asked."""
    yield "game", "gap asked", *COLUMNS
    for numbers in ("random", "plain"):
        for network, count, sites, gap in (
            ("netscience", 10_000, 10, 0.002),
            ("power", 2_000, 20, 0.002),
            ("email", 1_000, 10, 0.01),
        ):
            details = f"{numbers}, {count:,} outbreaks, {sites} sites"
            if wanted(f"{network}, {details}"):
                case = games.outbreaks(args.data, network, count, sites, args.seed, numbers)
                yield f"{case.name}, {details}", f"{gap:.1%}", *solved(case, gap=gap).cells()


def _rand(args: argparse.Namespace, wanted: Wanted) -> Rows:
    """The paper's loss on Rand, with k = 2 and a budget of 0.5."""
    yield "game", *COLUMNS
    if wanted(name := "20 sites"):
        yield name, *solved(games.rand(20), seed=args.seed).cells()


def _uncertain_demand(args: argparse.Namespace, wanted: Wanted) -> Rows:
    """The mean of 64 scenarios, in five cases."""
    yield "game", *COLUMNS, "whole MILP", "whole MILP (s)", "times as fast"
    for number in range(1, 6):
        if wanted(name := f"case {number}"):
            run = solved(case := games.uncertain_demand(args.data, number))
            yield name, *run.cells(), *run.beside(_whole_milp(case))


def _whole_milp(case: Case) -> Rival:
    return whole_program(case.game(), case.budget, MILP_LIMIT, case.objective, mip_rel_gap=GAP)


def _beside(run: Run, optimum: float) -> Iterator[str]:
    """Some known optima are right only to the default gap."""
    if run.bound > optimum * (1 + GAP):
        sys.exit(f"{run} has a bound above the known optimum {optimum}")
    yield from (*run.cells(), f"{optimum:.9g}", f"{run.value / optimum - 1:z.4%}")


def _load_kernels() -> None:
    case = games.outbreaks(None, "netscience", 5, 3, seed=0)
    for rules in ({}, {"transfer_cost": 0.1}, {"partial": False}):
        solved(case._replace(keywords=case.keywords | rules), gap=0.1, time_limit=1)


def _build_and_solve(build: Callable[..., Case], *arguments: Any) -> Run:
    _load_kernels()
    return solved(build(*arguments))
