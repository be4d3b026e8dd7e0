"""Verified strategies, and the search for one that would refute a bound.

A solver's word is no evidence here. What the whole program finds counts only as a strategy that
`verify` has passed, so its tolerances can hide a fault, but never invent one.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from plain_program import reference
from random_games import ROUNDING, RandomGame

import dca

MOST_UNITS = 10_000  # In a threshold, for the whole program to count them.
SEARCH_LIMIT = 0.06  # Seconds for each whole program.
# By how much the whole program's limits are drawn in: hardly, and then past HiGHS's tolerances.
MARGINS = (1e-10, 1e-6)


class Attack(NamedTuple):
    """The measure that is one attack's loss. The others are "spent" and the objectives."""

    name: Any


class Question(NamedTuple):
    """The least of one measure, within limits on others, and perhaps under a given allocation.

    An objective that is minimised includes the opening costs, and one that is limited does not.
    """

    measure: Any
    limits: Mapping[Any, float]
    allocation: Mapping[int, float] | None = None


class Witness(NamedTuple):
    """A verified strategy."""

    source: str
    case: RandomGame
    allocation: Mapping[int, float]
    spent: float
    losses: dict[Any, float]

    def measure(self, measure: Any) -> float:
        if isinstance(measure, Attack):
            return self.losses[measure.name]
        if measure == "spent":
            return self.spent
        return reference.risk(self.case.plain, self.losses, measure)

    def value(self, measure: Any) -> float:
        """The same as a question minimises it."""
        opens = not (isinstance(measure, Attack) or measure == "spent")
        return self.measure(measure) + opens * self.case.plain.opening_costs(self.allocation)

    def answers(self, question: Question) -> bool:
        if question.allocation not in (None, self.allocation):
            return False
        # Steep partial losses can turn any more room than the last digits into a real gain.
        return all(self.measure(m) <= most * (1 + 1e-14) for m, most in question.limits.items())


class Witnesses:
    """Those of one game."""

    def __init__(self, case: RandomGame) -> None:
        self.case = case
        self.known: list[Witness] = []
        self.searched: list[Question] = []
        self.events: Counter[str] = Counter()

    def add(self, source: str, strategy: dca.Strategy, budget: float) -> float:
        """Keep a strategy, and give its worst loss. It raises if `verify` does."""
        loss = dca.verify(self.case.game, strategy, budget)
        allocation = {v: amount for v, amount in strategy.allocation.items() if amount}
        # A bound says nothing of a strategy that needs the budget's room for rounding.
        spent = (
            strategy.spent
            if strategy.spent > budget * (1 + ROUNDING)
            else min(strategy.spent, budget)
        )
        self.known.append(Witness(source, self.case, allocation, spent, dict(strategy.losses)))
        return loss

    def best(self, question: Question) -> tuple[float, str]:
        """The least that a witness shows, and which one."""
        found = ((w.value(question.measure), w.source) for w in self.known if w.answers(question))
        return min(found, default=(math.inf, "nothing"))

    def search(self, question: Question) -> None:
        """Add the best strategies for a question that can be found without the library."""
        if question.allocation is not None:
            question = Question("expected", {}, question.allocation)  # each response is the best
        if question in self.searched:
            return
        self.searched.append(question)
        if question.allocation is not None:
            return self._respond(question.allocation)
        held, score = self.case.best_at_home(question.measure, question.limits)
        if score < self.best(question)[0]:
            strategy = dca.Strategy(self.case.game, self.case.at_home(held))
            self.add(f"holding the set {held:b} at home", strategy, strategy.spent)
        for margin in MARGINS:
            if (ending := self._solve(question, margin)) != "misled by their tolerances":
                break
        self.events[f"whole programs {ending}"] += 1

    def _solve(self, question: Question, margin: float) -> str:
        """How it ended. It is settled if it is infeasible, or a witness has its optimum."""
        program = self._program(met=_met(margin))
        for measure, most in question.limits.items():
            if measure == "spent":
                program.spend(most)
            else:
                program.limit(measure, most * (1 - margin * self.case.divisible))
        if question.measure == "spent":
            cost, scale = program.spent, program.unit
        else:
            cost, scale = program.value(question.measure), program.scale(question.measure)
        highs = program.minimize(cost, time_limit=SEARCH_LIMIT, **reference.EXACT)
        found = highs.getInfo().objective_function_value * scale
        # Verifying takes as long as solving, and a plan that is no better refutes nothing more.
        if program.point is not None and found < self.best(question)[0] * (1 - ROUNDING):
            budget = question.limits.get("spent", math.inf)
            self._add_plan(self._affordable(program.allocation(), budget), program.transfers())
            if self.best(question)[0] > found * (1 + 1e-6) + 1e-9 * scale:
                return "misled by their tolerances"
        return (
            "settled" if highs.getModelStatus().name in ("kOptimal", "kInfeasible") else "stopped"
        )

    def _program(self, *arguments: Any, **options: Any) -> reference.Program:
        """HiGHS can ignore its time limit on very many whole units, so those are rounded after."""
        program = reference.Program(self.case.plain, *arguments, **options)
        if 0 < self.case.unit * MOST_UNITS < max(self.case.peaks):
            program.relax_allocation()
            program.relax_transfers()
        return program

    def _respond(self, allocation: Mapping[int, float]) -> None:
        # Attack by attack, since a search through all at once would multiply their trees.
        transfers = {}
        for attack in self.case.plain.attacks:
            for margin in MARGINS:
                program = self._program([attack], allocation, _met(margin))
                program.minimize(program.loss(attack), time_limit=SEARCH_LIMIT, **reference.EXACT)
                if program.point is None:
                    break
                transfers[attack] = self._allowed(allocation, program.transfers()[attack])
                if self.case.partial:
                    break
                strategy = dca.Strategy(self.case.game, allocation, {attack: transfers[attack]})
                if strategy.response(attack).loss <= program.losses()[attack] * (1 + ROUNDING):
                    break
        self._add_plan(allocation, transfers)

    def _add_plan(self, allocation: Mapping[int, float], transfers: Mapping[Any, dict]) -> None:
        allowed = {attack: self._allowed(allocation, sent) for attack, sent in transfers.items()}
        strategy = dca.Strategy(self.case.game, allocation, allowed)
        try:
            self.add("the whole program", strategy, strategy.spent)
        except dca.VerificationError:
            self.events["plans of the whole program that broke a rule"] += 1

    def _affordable(self, allocation: Mapping[int, float], budget: float) -> dict[int, float]:
        """The allocation without what HiGHS's tolerance let it overspend."""
        held, least = self.case.lawful(allocation), self.case.least
        floor, spent = math.fsum(least), math.fsum(held.values())
        if self.case.unit or spent <= max(budget, floor):
            return held
        share = max(0, budget - floor) / (spent - floor)
        return {v: least[v] + share * (amount - least[v]) for v, amount in held.items()}

    def _allowed(self, held: Mapping[int, float], sent: dict) -> dict:
        """The same for one attack's transfers."""
        arcs, totals = self.case.plain.arcs, Counter()
        sent = {arc: min(amount, arcs[arc] * held.get(arc[0], 0)) for arc, amount in sent.items()}
        for (u, _), amount in sent.items():
            totals[u] += amount
        sent = {(u, v): t * min(1, held[u] / totals[u]) for (u, v), t in sent.items() if t}
        return {arc: self.case.rounded(amount, math.floor) for arc, amount in sent.items()}


def _met(margin: float) -> float:
    """The share of a threshold to ask for. At first, a budget exactly at a need must do."""
    return 1 + margin * (margin > MARGINS[0])
