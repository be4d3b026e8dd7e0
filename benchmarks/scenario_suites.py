"""The suites of many scenarios: partial losses, the mean and the tail."""

import argparse
import math
import re
import sys
from typing import Any, NamedTuple

import scenario_instances
from measuring import Rows, timed, verified
from planning_instances import Case
from yardsticks import Rival, own_peak, whole_lp, whole_program

import dca
from dca.model.game import view

GAP = 1e-3
TAIL = dca.CVaR(tail=0.05)
# The whole program is stopped once it has taken so many times as long as dca.
LP_PATIENCE, MILP_PATIENCE = 50, 20


class Run(NamedTuple):
    """What is kept of a solve."""

    name: str
    hits: int
    value: float
    bound: float
    gap: float
    status: str
    certified: bool
    seconds: float
    memory: float

    def cells(self, times: int = 1) -> tuple[str, ...]:
        return (
            *(f"{number * times:.7g}" for number in (self.value, self.bound)),
            f"{self.gap:.3%}",
            self.status,
            "yes" if self.certified else "no",
            f"{self.seconds:.2f}",
        )

    def beside(self, rival: Rival, times: int = 1) -> tuple[str, ...]:
        """The rival's value, its seconds, and how many times as long it took."""
        if max(self.bound, rival.bound) > min(self.value, rival.loss) * (1 + 1e-6) + 1e-6:
            sys.exit(f"the whole program on HiGHS contradicts {self}: {rival}")
        over = "" if rival.proven else "over "
        return (
            f"{rival.loss * times:.7g}" if rival.proven else "stopped",
            f"{over}{rival.seconds:.1f}",
            f"{over}{rival.seconds / self.seconds:.1f}",
        )

    def growth(self, first: "Run") -> tuple[str, ...]:
        """The memory, and the seconds and the memory as multiples of an earlier run's."""
        ratios = self.seconds / first.seconds, self.memory / first.memory
        return f"{self.memory:.0f}", *(f"{ratio:.1f}" for ratio in ratios)


COLUMNS = "value", "bound", "gap", "status", "certified", "seconds"


def lp(args: argparse.Namespace) -> Rows:
    """Partial losses, the mean of 200 outbreaks, to 0.1%. dca's time is the median of three."""
    yield "game", *COLUMNS, "whole LP", "whole LP (s)", "times as fast"
    for numbers in ("random", "plain"):
        if re.search(args.only, f"netscience, {numbers}"):
            case = scenario_instances.outbreaks(args.data, "netscience", 200, args.seed, numbers)
            load_kernels(args.seed)
            run = sorted((solved(case, gap=GAP) for _ in range(3)), key=lambda run: run.seconds)[1]
            rival = whole_lp(case.game(), case.budget, LP_PATIENCE * run.seconds, case.objective)
            yield f"{case.name}, {numbers}", *run.cells(), *run.beside(rival)


def sampled(args: argparse.Namespace) -> Rows:
    """All or nothing, the mean of 500 outbreaks, after 10 s."""
    yield "game", *COLUMNS
    load_kernels(args.seed)
    for numbers in ("plain", "random"):
        for name in scenario_instances.NETWORKS:
            if re.search(args.only, f"{name}, {numbers}"):
                case = scenario_instances.outbreaks(args.data, name, 500, args.seed, numbers, False)
                yield f"{case.name}, {numbers}", *solved(case, time_limit=10).cells()


def austin(args: argparse.Namespace) -> Rows:
    """Austin's unmet calls in all, within the default limit. All the hours go to a gap of 1%."""
    rivals = "whole MILP", "with only the allocation whole"
    yield "game", *COLUMNS, *(cell for name in rivals for cell in (name, "(s)", "times as fast"))
    if args.data is None:
        return
    load_kernels(args.seed)
    for ambulances, max_loss in ((20, None), (30, None), (40, None), (40, 2)):
        name = f"482 hours, {ambulances} ambulances" + (", at most 2 an hour" if max_loss else "")
        if re.search(args.only, name):
            case = scenario_instances.austin(args.data, ambulances, every=17)
            run, game = solved(case, max_loss=max_loss, seed=args.seed), case.game()
            limit, hours = MILP_PATIENCE * run.seconds, len(game.attacks)
            question = game, ambulances, limit, "expected", max_loss or math.inf
            plain, relaxed = (whole_program(*question, whole) for whole in (True, False))
            yield (
                name,
                *run.cells(hours),
                *run.beside(plain, hours),
                *run.beside(relaxed, hours),
            )
    if re.search(args.only, name := "8,184 hours, 35 ambulances"):
        case = scenario_instances.austin(args.data, 35)
        yield name, *solved(case, gap=0.01, seed=args.seed).cells(len(case.keywords["attacks"]))


def solved(case: Case, **options: Any) -> Run:
    result, seconds = timed(dca.solve, case, case.budget, objective=case.objective, **options)
    memory, hits = own_peak(), view(result.game).hits.nnz
    facts = verified(result).value, result.lower_bound, result.gap, result.status, result.certified
    return Run(case.name, hits, *facts, seconds, memory)


def load_kernels(seed: int) -> None:
    for partial in (True, False):
        case = scenario_instances.outbreaks(None, "netscience", 5, seed, partial=partial)
        solved(case, gap=0.1, time_limit=1)
