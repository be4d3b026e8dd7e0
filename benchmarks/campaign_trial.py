"""Make a seeded handful of calls on one game, and count how they end."""

import random
import time
import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any

import pulp
from campaign_judge import Fault, Judge, within
from campaign_witnesses import Question
from random_games import RandomGame, near, tidy

import dca
from dca.engine.parameters import Parameters, using
from dca.engine.risk.incremental import IncrementalParameters
from dca.engine.risk.relaxed_risk import RiskParameters
from dca.solvers import get_solver

TIME_LIMIT = 0.1  # Seconds for each call. A run that it ends must still tell the truth.
CERTIFY_LIMIT = 0.25  # Seconds, for each result that lacks a certificate.
EXACT_SOLVES = 1  # For each game of one attack, where they are cheap.
DEFAULT_GAP = 1e-4

# How often each is drawn. Solvers that start a process for each program are drawn less.
CALLS = {
    "solve": 6,
    "frontier": 1,
    "min_budget": 3,
    "perfect_strategy": 2,
    "evaluate": 2,
    "reallocate": 2,
    "relax": 2,
    "bicriteria": 1,
    "greedy": 1,
}
# The paper's algorithms refuse some rules, and `relax` is judged without any.
CALLS_UNDER_RULES = {
    "solve": 9,
    "frontier": 1,
    "min_budget": 4,
    "perfect_strategy": 1,
    "evaluate": 3,
    "reallocate": 1,
}
# A least budget has no meaning beside opening costs.
CALLS_WITH_OPENING_COSTS = CALLS_UNDER_RULES | {"min_budget": 0, "perfect_strategy": 0}
OPTIMISERS = ("solve", "frontier", "min_budget")
# By whether losses are partial. Otherwise the second pass would take most of the time.
POLISH_SHARES = {False: 0.1, True: 0.6}
CEILING_SHARE, START_SHARE = 0.45, 0.15  # of the calls that take `max_loss` and `start`
# These games are small, so some calls are told to use the methods that are meant for large ones.
SIZES = {"": 10, "small": 9, "small own": 1}  # the limits of `RiskParameters` that are set to 0
# Half of those make incremental passes too.
IN_ANY_GAME = IncrementalParameters(
    batches=(2, 3),
    least_arcs=0,
    batch_arcs=1,
    batch_attacks=1,
    per_entry=0,
    least_round=1,
    few_sites=0,
)
# How an InputError says that no strategy keeps to the limits, and of what share of `max_loss` it
# thereby says so. None is no claim.
REFUSALS = {
    "the time ended": None,
    "within rounding of": 1 - 3e-6,
    "no strategy within": 1.0,
    "no budget holds": 1.0,
}
CERTIFIERS = ("the call", "certify", "neither")
SOLVERS = {"highs": 8, "gurobi": 5, "cbc": 2, "pulp.HiGHS": 1, "pulp.GUROBI": 1, "pulp.CBC": 1}


def make_solver(name: str) -> object:
    if name == "pulp.CBC":
        return getattr(pulp, "PULP_CBC_CMD", pulp.COIN_CMD)(msg=False)
    return getattr(pulp, name.removeprefix("pulp."))(msg=False) if "." in name else name


@cache
def installed(name: str) -> bool:
    try:
        get_solver(make_solver(name))
    except (dca.MissingDependencyError, pulp.PulpSolverError):
        return False
    return True


@dataclass
class Report:
    """The faults, and counts by call and by solver."""

    faults: list[Fault] = field(default_factory=list)
    runs: Counter[str] = field(default_factory=Counter)
    unproven: Counter[str] = field(default_factory=Counter)
    seconds: Counter[str] = field(default_factory=Counter)
    certified: Counter[str] = field(default_factory=Counter)  # by the call itself
    closed: Counter[str] = field(default_factory=Counter)  # by certify
    left: list[tuple[str, str]] = field(default_factory=list)  # by neither, with seed and call
    with_depots: Counter[str] = field(default_factory=Counter)  # those three, by `CERTIFIERS`
    events: Counter[str] = field(default_factory=Counter)

    def add(self, other: "Report") -> None:
        for name in (each.name for each in fields(self)):
            setattr(self, name, getattr(self, name) + getattr(other, name))


class Trial:
    """The calls made on one game. Each name in `CALLS` is a method, which draws its arguments."""

    def __init__(self, seed: int, announce: Callable[[str], None], depots: bool = False) -> None:
        self.announce = announce
        self.seed, self.case = seed, RandomGame(seed, depots=depots)
        self.judge, self.report = Judge(seed, self.case), Report()
        self.rng, self.solver = random.Random(f"{seed} first"), "highs"
        # What the default solve finds: an allocation, its worst loss and the bound on that.
        self.allocation, self.worst = self.case.at_home(0), (0.0, 0.0)
        self.call = "setup"

    def play(self) -> Report:
        self.attempt(self.default_solve)
        if len(self.case.plain.attacks) == 1 and not self.case.partial:
            self.attempt(self.exact_solves)
        # A stream of its own, so that no draw depends on how an earlier call ended.
        self.rng = random.Random(f"{self.seed} other")
        if not installed(solver := self.draw(SOLVERS)):
            solver = "highs"
        self.solver = solver
        calls = CALLS_UNDER_RULES if self.case.features else CALLS
        if any(self.case.game.opening_cost.values()):
            calls = CALLS_WITH_OPENING_COSTS
        self.attempt(getattr(self, self.draw(calls)))
        self.announce("the verdict")
        started = time.perf_counter()
        self.report.faults = self.judge.verdict()
        self.report.runs["verdict"] += 1
        self.report.seconds["verdict"] += time.perf_counter() - started
        self.report.events += self.judge.witnesses.events
        if self.case.depots:
            report = self.report
            counts = report.certified.total(), report.closed.total(), len(report.left)
            report.with_depots.update(dict(zip(CERTIFIERS, counts, strict=True)))
        return self.report

    def draw(self, weights: Mapping[str, int]) -> str:
        return self.rng.choices(list(weights), list(weights.values()))[0]

    def attempt(self, step: Callable[[], None]) -> None:
        try:
            step()
        except Exception as error:
            if isinstance(error, dca.SolverError) and "licen" in str(error):
                self.report.events["runs too large for a solver's licence"] += 1
            else:
                self.judge.fault("exception", self.call, " ".join(repr(error).split())[:300])

    def run(self, name: str, *args: Any, **options: Any) -> Any:
        """Make a call, count it, and leave its text in `call` and its outcome in `proven`.

        It gives None if the call found no strategy within the limits.
        """
        if name in OPTIMISERS and self.rng.random() > POLISH_SHARES[self.case.partial]:
            options["polish"] = False
        objective, method = options.get("objective", "worst"), options.get("method", "auto")
        kind = name, method * (method != "auto"), "partial" * self.case.partial
        measure = "CVaR" if isinstance(objective, dca.CVaR) else objective * (objective != "worst")
        keys = [" ".join(filter(None, (*kind, measure)))]
        keys += [f"with {feature}" for feature in self.case.features]
        keys += [f"with {option}" for option in ("max_loss", "start") if option in options]
        if name != "greedy":
            options["solver"] = self.solver
            keys.append(f"on {self.solver}")
        words = [*map(repr, args), *(f"{key}={value!r}" for key, value in options.items())]
        self.call = f"{name}({', '.join(words)})"
        parameters: list[Parameters] = []
        if sizes := dict.fromkeys(self.draw(SIZES).split(), 0):
            parameters = [RiskParameters(**sizes), *[IN_ANY_GAME] * (self.seed % 2)]
            self.call += f" under {parameters}"
            keys.append("with the methods for large games")
        if name != "greedy":
            options["solver"] = make_solver(self.solver)
        if name not in ("greedy", "perfect_strategy"):
            options["time_limit"] = TIME_LIMIT
        self.report.runs.update(keys)
        self.announce(self.call)
        started = time.perf_counter()
        with warnings.catch_warnings(record=True) as caught, using(*parameters):
            warnings.simplefilter("always")
            try:
                answer = getattr(dca, name)(self.case.game, *args, **options)
            except dca.InputError as error:
                answer, self.refusal = None, next((w for w in REFUSALS if w in str(error)), "")
                if not self.refusal:
                    raise
        seconds = time.perf_counter() - started
        self.report.seconds.update(dict.fromkeys(keys, seconds))
        results = [] if answer is None else answer if name == "frontier" else [answer]
        if "time_limit" in options:
            runs = len(args[0]) if name == "frontier" else 1  # each has a limit of its own
            self.judge.duration(self.call, seconds / runs, TIME_LIMIT)
        doubted = any("not proven" in str(w.message) for w in caught)
        self.proven = not doubted and all(
            getattr(r, "status", "optimal") == "optimal" for r in results
        )
        if not self.proven and name not in ("greedy", "bicriteria"):
            self.report.unproven.update(keys)
        for result in results if name in OPTIMISERS else ():
            self.certify(keys[0], result)
        return answer

    def certify(self, key: str, result: Any) -> None:
        """Count who certifies a result's bound: the call itself, `certify`, or neither."""
        if result.certified:
            self.report.certified[key] += 1
            return
        self.announce(call := f"certify({self.call})")
        started = time.perf_counter()
        certificate = dca.certify(result, time_limit=CERTIFY_LIMIT)
        self.judge.duration(call, time.perf_counter() - started, CERTIFY_LIMIT)
        self.judge.certificate(call, certificate)
        if replace(result, certificate=certificate).certified:
            self.report.closed[key] += 1
        else:
            self.report.left.append((key, f"seed {self.seed}: not certified: {self.call}"))

    def method(self, whole: str = "milp") -> dict[str, Any]:
        return {"method": self.rng.choice(["auto", whole])}

    def options(self) -> dict[str, Any]:
        gap = self.rng.choice([0, 0, DEFAULT_GAP, 0.05])
        return {**self.method(), "prune": self.rng.random() < 0.5, "gap": gap}

    def objective(self) -> str | dca.CVaR:
        """Tails include those that end exactly between two attacks, and the extremes."""
        chances = list(map(self.case.plain.probability, self.case.plain.attacks))
        edge = sum(self.rng.sample(chances, self.rng.randint(1, len(chances)))) or 1
        tail = self.rng.choice([1e-9, 0.05, 0.25, 0.5, 1, min(edge, 1), 1 - self.rng.random()])
        weight = self.rng.choice([1, 1, 1, 1, 0.5, 1e-6, 0, self.rng.random()])
        cvar = dca.CVaR(tail=tail, weight=weight)
        return self.rng.choices(["worst", "expected", cvar], [3, 3, 4])[0]

    def ceiling(self) -> float:
        """For the game's own budget: at the least worst loss, above it, or out of reach."""
        loss, bound = self.worst
        above = loss * self.rng.choice([1 + 1e-7, 1.001, 1.02, 1.1, 2])
        return self.rng.choices([loss, above, near(self.rng, bound)], [4, 3, 2])[0]

    def question(self, budget: float, capped: bool) -> tuple[dict[str, Any], dict[str, Any]]:
        """What to ask for, and how, with a start that this budget can afford."""
        asked, options = {"objective": self.objective()}, self.options()
        if capped:
            asked["max_loss"] = self.ceiling()
        if self.rng.random() < START_SHARE:
            held, _ = self.case.best_at_home("expected", {"spent": budget})
            options["start"] = self.case.at_home(held)
        return asked, options

    def some_allocation(self) -> dict[int, float]:
        """The default solve's allocation or a set's thresholds, scaled as a budget is."""
        scale = near(self.rng, 1.0)
        scattered = self.case.at_home(self.rng.choice(self.case.masks))
        chosen = self.rng.choice([self.allocation, scattered])
        return self.case.lawful({v: amount * scale for v, amount in chosen.items()})

    def answered(self, answer: Any, question: Question) -> bool:
        """Whether the last call gave a result. If not, its refusal may be a claim."""
        if answer is None:
            self.report.events[f"refusals with {self.refusal!r}"] += 1
            if share := REFUSALS[self.refusal]:
                limits = question.limits.items()
                limits = {name: most * (1 if name == "spent" else share) for name, most in limits}
                self.judge.impossible(self.call, question._replace(limits=limits))
        return answer is not None

    def default_solve(self) -> None:
        result = self.run("solve", self.case.budget)
        self.judge.solution(self.call, result, within(self.case.budget), DEFAULT_GAP)
        bound = max(0.0, result.lower_bound - result.strategy.opening_cost)
        self.allocation, self.worst = dict(result.allocation), (result.loss, bound)

    def exact_solves(self) -> None:
        """No gap, and a budget exactly at a need, leave a solver's tolerances the least room."""
        sets = self.case.efficient
        for held in self.rng.sample(sets, min(EXACT_SOLVES, len(sets))):
            budget = self.case.allowed(tidy(self.case.need[held]))
            result = self.run("solve", budget, gap=0)
            self.judge.solution(self.call, result, within(budget), gap=0)

    def solve(self, budget: float | None = None, objective: Any = None) -> None:
        capped = budget is None and self.rng.random() < CEILING_SHARE
        if budget is None:
            other = self.case.random_budget(self.rng)
            budget = self.case.budget if capped else self.rng.choice([self.case.budget, other])
        asked, options = self.question(budget, capped)
        asked["objective"] = objective or asked["objective"]
        result = self.run("solve", budget, **asked, **options)
        if self.answered(result, within(budget, **asked)):
            self.judge.solution(self.call, result, within(budget, **asked), options["gap"])

    def frontier(self) -> None:
        capped, own = self.rng.random() < CEILING_SHARE, self.case.budget
        others = [self.case.random_budget(self.rng) for _ in range(2)]
        budgets = sorted({own, *(own + other if capped else other for other in others)})
        asked, options = self.question(budgets[0], capped)
        results = self.run("frontier", budgets, **asked, **options)
        if not self.answered(results, within(budgets[0], **asked)):
            return
        for budget, result in zip(budgets, results, strict=True):
            call = f"{self.call} at {budget}"
            self.judge.solution(call, result, within(budget, **asked), options["gap"])
        values = [result.value for result in results]
        if values != sorted(values, reverse=True):
            self.judge.fault("wrong loss", self.call, f"the values rise: {values}")

    def least_budget(self, loss: float, objective: Any) -> float:
        """The least budget, or an ample one if none was found."""
        options, question = self.options(), Question("spent", {objective: loss})
        result = self.run("min_budget", loss, objective=objective, **options)
        if not self.answered(result, question):
            return 2 * float(self.case.need[-1])
        self.judge.budget_result(self.call, result, question, options["gap"])
        return result.budget

    def min_budget(self) -> None:
        objective = self.objective()
        least = self.least_budget(self.case.random_loss(self.rng, objective), objective)
        self.solve(self.case.allowed(near(self.rng, least)), objective)

    def perfect_strategy(self) -> None:
        budget = self.case.allowed(near(self.rng, self.least_budget(0, "worst")))
        strategy = self.run("perfect_strategy", budget, **self.method("lp"))
        self.judge.perfect(self.call, strategy, budget)

    def evaluate(self) -> None:
        allocation, objective = self.some_allocation(), self.objective()
        result = self.run("evaluate", allocation, objective=objective, **self.method())
        self.judge.evaluation(self.call, result, allocation, objective)

    def reallocate(self) -> None:
        allocation, attack = self.some_allocation(), self.rng.choice(list(self.case.plain.attacks))
        response = self.run("reallocate", allocation, attack, **self.method())
        self.judge.response(self.call, response, allocation, self.proven)

    def relax(self) -> None:
        results = {}
        for method in ("auto", "lp"):
            result = self.run(
                "relax", self.case.budget, method=method, prune=self.rng.random() < 0.5
            )
            results[self.call] = result
        self.judge.relaxations(results, self.case.budget)

    def bicriteria(self) -> None:
        epsilon = self.rng.choice([None, 0.3, 0.5, 0.9])
        options = {"epsilon": epsilon, "tau": self.rng.choice([None, "epsilon"])}
        result = self.run("bicriteria", self.case.budget, **options, **self.method("lp"))
        self.judge.result(self.call, result, within(self.case.budget), DEFAULT_GAP)

    def greedy(self) -> None:
        result = self.run("greedy", self.case.budget, reallocation=self.rng.random() < 0.5)
        self.judge.result(self.call, result, within(self.case.budget), DEFAULT_GAP)


def play(
    seed: int, announce: Callable[[str], None] = lambda call: None, depots: bool = False
) -> Report:
    """Play one game. `announce` hears of each call before it is made.

    With `depots`, the game has a limit on its sites, opening costs or transfer costs.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Trial(seed, announce, depots).play()
