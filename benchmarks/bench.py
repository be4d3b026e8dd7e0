"""Measure `dca` and print Markdown tables. Run nothing else meanwhile."""

import argparse
import inspect
import platform
from importlib.metadata import version
from pathlib import Path

from ablation import ablation, niches
from call_suite import calls
from cascade_suite import cascades
from depot_suite import depots
from gap_suites import certified, gapped, independent, local, real
from history_suite import histories
from many_suite import many
from planning_suites import planning, rules
from reading_suite import reading, reading_scenarios
from scenario_suites import austin, lp, sampled
from speed_suites import after, hits, scale, six, small, startup
from study_suite import coverage, study

import dca

SUITES = {
    suite.__name__: suite
    for suite in (
        *(six, small, startup, scale, hits, after, reading, reading_scenarios),
        *(independent, gapped, certified, local, real),
        *(lp, many, sampled, austin, calls),
        *(cascades, study, coverage, histories),
        *(rules, planning, depots, ablation, niches),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", nargs="?", default="six", choices=SUITES)
    parser.add_argument("--data", type=Path, help="a folder with instances/, planning/ and so on")
    parser.add_argument("--seed", type=int, default=1000, help="seeds below 1000 are for tuning")
    parser.add_argument("--seconds", type=float, default=30, help="what time limits go by")
    parser.add_argument("--only", default="", help="a pattern for the names of the rows to run")
    parser.add_argument("--against", type=Path, help="an earlier checkout, for many and calls")
    args = parser.parse_args()
    if args.against is not None and not (args.against / "src" / "dca").is_dir():
        parser.error(f"{args.against} is no checkout of dca")
    if args.data is not None and not (args.data / "instances").is_dir():
        if args.data.name != "instances" or not args.data.is_dir():
            parser.error(f"{args.data} holds no folder named instances")
        args.data = args.data.parent

    dca.solve(dca.Game(dca.datasets.paper("rand"), k=2), 518.5)  # loads the kernels
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "scipy", "highspy"))
    print(f"{inspect.getdoc(SUITES[args.suite])}\nPython {platform.python_version()}, {packages}\n")
    header = True
    for row in SUITES[args.suite](args):
        if isinstance(row, str):
            print(f"\n{row}\n")
        else:
            cells = list(map(str, row))
            rule = f"\n{'|---' * len(cells)}|" if header else ""
            print(f"| {' | '.join(cells)} |{rule}", flush=True)
        header = isinstance(row, str)


if __name__ == "__main__":
    main()
