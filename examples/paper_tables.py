"""Print the paper's three result tables as Markdown, with our figures beside the published.

The published figures are from Bai, Lin, Yang, Wu, Li and Jia, "Defending against Contagious
Attacks on a Network with Resource Reallocation". Every game has k = 2, and the budget is half
the total threshold. The script needs no extra.

    python examples/paper_tables.py                  # the three synthetic networks
    python examples/paper_tables.py --data FOLDER    # and the three real ones

FOLDER, or FOLDER/instances, has the subfolders usair, facebook-600 and twitter-1000. Each holds
nodes.csv (id, threshold, value) and edges.csv (source, target, weight).
"""

import argparse
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import dca
from dca.solvers import Options, Program, Solution, get_solver

SYNTHETIC = {"rand": "Rand", "pow-s": "Pow-S", "pow-l": "Pow-L"}
REAL = {"usair": "USAir", "facebook-600": "FB", "twitter-1000": "Twit"}
HEADINGS = SYNTHETIC | REAL
DIRECTED = {"usair", "twitter-1000"}

BUDGET = "Least budget for loss 0"
LOSS = "Loss by algorithm"
TIME = "Running time in seconds"
REACHED = "What the solver itself reached"
MILPS = {"MILP, no pruning": False, "MILP, pruning": True}

# Each row is in the order of HEADINGS. The paper has no time for our default method.
PUBLISHED: dict[str, dict[str, Sequence[float]]] = {
    BUDGET: {
        "Without transfers": (1037, 1892, 3406, 341, 600, 1000),
        "With transfers": (587, 1687, 2320, 340, 524, 623),
    },
    LOSS: {
        "Greedy": (278, 859, 1168, 178.7, 188, 302),
        "Greedy-R": (225, 819, 1025, 178.7, 186, 281),
        "BA(eps)": (289, 1134, 1230, 291.8, 109, 148),
        "BA(eps,tau)": (107, 785, 701, 204.3, 58, 55),
        "Exact": (69, 740, 616, 170.3, 51, 53),
    },
    TIME: {
        "MILP, no pruning": (4637, 8180, 36293, 10686, 32608, 8441),
        "MILP, pruning": (4259, 3351, 8227, 2920, 18929, 2757),
        "BA(eps,tau)": (246, 867, 1508, 416, 2540, 1294),
        "Exact, default method": (),
    },
}

Column = dict[tuple[str, str], str]  # our figures for one instance, by table and row


def load(name: str, data: Path | None) -> dca.Network:
    """Generate a synthetic instance, or read a real one."""
    if name in SYNTHETIC:
        return dca.datasets.paper(name)
    if data is None:
        raise dca.InputError(f"{name} is read from files; pass --data FOLDER")
    folder = (data / "instances" if (data / "instances").is_dir() else data) / name
    return dca.read_network(folder / "edges.csv", folder / "nodes.csv", directed=name in DIRECTED)


def figure(number: float) -> str:
    """A number with at most two decimals."""
    return f"{number:,.2f}".rstrip("0").rstrip(".")


def cell(number: float, result: dca.Result | dca.BudgetResult) -> str:
    """A figure, marked if a time limit cut its run short."""
    if result.status == "interrupted":
        raise KeyboardInterrupt  # Ctrl-C ended that run, and should end the script too
    return figure(number) + (", time limit" if result.status == "time_limit" else "")


def timing(result: dca.Result) -> str:
    """A running time, which is never rounded down to 0."""
    return cell(max(result.runtime, 0.01), result)


class Recorder:
    """A solver that notes its own best loss and bound on the paper's program.

    The result of `method="milp"` cannot tell them: it is never worse than the plan that `dca`
    starts from, or than the LP bound by which it prunes.
    """

    def __init__(self, solver: str, game: dca.Game) -> None:
        self.solver = get_solver(solver)
        self.most = max(sum(game.values[attack].values()) for attack in game.attacks)
        self.status: str | None = None
        self.loss: float | None = None
        self.bound = 0.0

    def solve(self, program: Program, options: Options) -> Solution:
        solution = self.solver.solve(program, options)
        if self.status is None and program.integer.any():  # the LPs before it only prune
            # The program has rescaled values. Its largest row is the most that an attack can cost.
            unit = self.most / program.row_lower.max()
            self.status, self.bound = solution.status, max(0.0, solution.bound * unit)
            self.loss = None if solution.values is None else solution.objective * unit
        return solution

    @property
    def gap(self) -> float:
        if self.loss is None:
            return 1.0
        return 1 - self.bound / self.loss if self.loss > self.bound else 0.0

    def __str__(self) -> str:
        plan = "no plan" if self.loss is None else f"loss {figure(self.loss)}"
        return f"{plan}, " + (f"bound {figure(self.bound)}" if self.bound else "no bound above 0")


def milp_cells(
    game: dca.Game, budget: float, prune: bool, solver: str, limit: float
) -> tuple[str, str]:
    """The time that the solver takes on the paper's program, and what it reaches by itself."""
    if limit == 0:
        return "not run", "not run"
    own = Recorder(solver, game)
    try:
        result = dca.solve(
            game, budget, method="milp", prune=prune, solver=own, time_limit=limit, polish=False
        )
    except dca.TooLargeError:
        return "refused as too large", "not run"
    seconds = timing(result)
    if (own.status or result.status) != "optimal":
        seconds = f"hit the {limit:g} s limit at gap {100 * own.gap:.3g}%"
    return seconds, str(own) if own.status else "not called"


def measure(network: dca.Network, solver: str, milp_limit: float) -> Column:
    """Run every experiment on one network, and verify the strategies whose loss is reported."""
    game, budget = dca.Game(network, k=2), network.total_threshold / 2
    column = {}
    for row, variant in (("Without transfers", network.isolated()), ("With transfers", network)):
        least = dca.min_budget(dca.Game(variant, k=2), solver=solver)
        column[BUDGET, row] = cell(least.budget, least)

    runs = {
        "Greedy": lambda: dca.greedy(game, budget),
        "Greedy-R": lambda: dca.greedy(game, budget, reallocation=True),
        "BA(eps)": lambda: dca.bicriteria(game, budget, tau="epsilon", solver=solver),
        "BA(eps,tau)": lambda: dca.bicriteria(game, budget, solver=solver),
        "Exact": lambda: dca.solve(game, budget, solver=solver),
    }
    results = {}
    for row, run in runs.items():
        result = results[row] = run()
        column[LOSS, row] = cell(dca.verify(game, result.strategy, budget), result)

    for row, prune in MILPS.items():
        cells = milp_cells(game, budget, prune, solver, milp_limit)
        column[TIME, row], column[REACHED, row] = cells
    column[TIME, "BA(eps,tau)"] = timing(results["BA(eps,tau)"])
    column[TIME, "Exact, default method"] = timing(results["Exact"])
    return column


def report(columns: dict[str, Column]) -> Iterator[str]:
    """The lines of the three tables, and the notes to them."""
    header = f"| | {' | '.join(HEADINGS[name] for name in columns)} |\n|---|"
    header += "---:|" * len(columns)
    yield "Each cell gives our figure, then the published one in parentheses."
    yield "BA(eps) is the best of several eps, with tau = eps. BA(eps,tau) searches tau too."
    for table, rows in PUBLISHED.items():
        yield f"\n### {table}\n"
        yield header
        for row, figures in rows.items():
            published = dict(zip(HEADINGS, figures, strict=False))
            cells = [
                column[table, row] + (f" ({figure(published[name])})" if published else "")
                for name, column in columns.items()
            ]
            yield f"| {row} | {' | '.join(cells)} |"
    yield f"\n{REACHED} on the MILP. The gaps above are these, and 100% without a plan.\n"
    yield header
    for row in MILPS:
        cells = [column[REACHED, row] for column in columns.values()]
        yield f"| {row.replace('MILP', 'Solver')} | {' | '.join(cells)} |"
    yield "\nThe published times are from Gurobi on a machine with 32 threads."
    if columns.keys() & REAL.keys():
        yield "The real networks are not the paper's samples, so their figures are not comparable."


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, metavar="FOLDER", help="where the real networks are")
    parser.add_argument(
        "--instances",
        nargs="+",
        choices=HEADINGS,
        metavar="NAME",
        help=f"run only these, out of {', '.join(HEADINGS)}",
    )
    parser.add_argument(
        "--milp-limit",
        type=float,
        default=60,
        metavar="SECONDS",
        help="time for each of an instance's two literal MILP runs; 0 skips them (default: 60)",
    )
    parser.add_argument("--solver", default="highs", help="highs (the default), cbc or gurobi")
    arguments = parser.parse_args()
    if not arguments.milp_limit >= 0:
        parser.error("--milp-limit must be 0 or more")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    names = arguments.instances or (HEADINGS if arguments.data else SYNTHETIC)
    # Read everything first, so that a missing file does not come to light after a long run.
    networks = {name: load(name, arguments.data) for name in names}
    # The first call of a process loads the compiled kernels, which no timing should include.
    dca.min_budget(dca.Game(dca.datasets.random_network(10), k=1))

    columns = {}
    for name, network in networks.items():
        started = time.monotonic()
        columns[name] = measure(network, arguments.solver, arguments.milp_limit)
        print(f"{name} took {time.monotonic() - started:.1f} s", file=sys.stderr)
    print(*report(columns), sep="\n")


if __name__ == "__main__":
    try:
        main()
    except dca.DcaError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("interrupted")
