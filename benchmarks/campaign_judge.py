"""Hold every claim made about one game against every verified strategy of that game."""

import math
import random
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from campaign_forgeries import easier_rules, forge, passes_once_saved
from campaign_witnesses import Attack, Question, Witnesses
from plain_program import reference
from random_games import ROUNDING, RandomGame

import dca

OVERRUN = 1.0  # Seconds that a call may take past its limit. Stopping a solver's process takes 0.6.
TOLERANCE = 1.2e-8  # The model's tolerance on a need, with its band of doubt.
LIMIT_ROOM = 1e-9  # What any limit on a strategy leaves for rounding.
RESPONSE_GAP = 1e-6
RELAX_GAP = 1e-8
LEAST_BUDGET_GAP = 3e-6
FINEST_GAP = 1e-6  # With partial losses, or with rules on sites.
CEILING_GAP = 1e-4  # A tight ceiling magnifies rounding errors, but not past the default gap.
PRECISION = 1e-10  # Of the value at stake. Floats cannot settle a smaller gap.
WITHDRAWN = "the exact check confirmed only"
FORGERIES = 2  # For each game.


class Fault(NamedTuple):
    seed: int
    kind: str
    call: str
    detail: str

    def __str__(self) -> str:
        return f"seed {self.seed}: {self.kind}: {self.call}: {self.detail}"


class Claim(NamedTuple):
    """That no strategy answers the question below `bound`. An infinite one says that none does."""

    call: str
    kind: str  # of the fault, if it is false
    question: Question
    bound: float


def within(budget: float, objective: Any = "worst", max_loss: float | None = None) -> Question:
    return Question(
        objective, {"spent": budget} | ({} if max_loss is None else {"worst": max_loss})
    )


class Judge:
    """Collects the claims and the verified strategies of one game, and compares them at the end."""

    def __init__(self, seed: int, case: RandomGame) -> None:
        self.seed, self.case, self.witnesses = seed, case, Witnesses(case)
        self.faults: list[Fault] = []
        self.claims: list[Claim] = []
        self.certificates: list[tuple[str, dca.Certificate]] = []
        plain = case.plain
        self.stakes = {a: sum(plain.value(a, v) for v in hit) for a, hit in plain.attacks.items()}

    def noise(self, measure: Any) -> float:
        """What rounding may do to a measure. An unlikely attack's values add little to it."""
        if isinstance(measure, Attack):
            return ROUNDING * self.stakes[measure.name]
        if measure == "spent":
            return 0.0
        plain = self.case.plain
        opening = sum(map(plain.opening_cost, self.case.nodes))
        return ROUNDING * (opening + reference.risk(plain, self.stakes, measure))

    def fault(self, kind: str, call: str, detail: str) -> None:
        self.faults.append(Fault(self.seed, kind, call, detail))

    def duration(self, call: str, seconds: float, limit: float) -> None:
        if seconds > limit + OVERRUN:
            self.fault("overrun", call, f"took {seconds:.1f} s with a limit of {limit:.1f} s")

    def strategy(self, call: str, strategy: dca.Strategy, budget: float, loss: float) -> None:
        """Verify a strategy and the loss claimed for it, and keep it as a witness."""
        try:
            verified = self.witnesses.add(call, strategy, budget)
        except dca.VerificationError as error:
            return self.fault("invalid strategy", call, str(error))
        if abs(verified - loss) > self.noise("worst"):
            self.fault("wrong loss", call, f"says {loss}, but verify gives {verified}")

    def certificate(self, call: str, certificate: Any) -> None:
        """Check a certificate, if there is one, and keep what it proves as a claim."""
        if certificate is None or certificate.budget < self.case.need[0]:
            return  # below the minimums there is no strategy to speak of
        try:
            bound = dca.verify_bound(self.case.game, certificate, certificate.budget)
        except dca.VerificationError as error:
            return self.fault("invalid certificate", call, str(error))
        self.claims.append(Claim(call, "false certificate", _question_of(certificate), bound))
        if bound:
            self.certificates.append((call, certificate))

    def status(self, call: str, result: Any, value: float, gap: float, noise: float) -> None:
        if result.status == "optimal" and value - result.lower_bound > gap * value + noise:
            self.fault("false status", call, f"optimal at {value} with bound {result.lower_bound}")

    def outcome(self, call: str, result: Any, question: Question, gap: float, kind: str) -> None:
        """A result with a strategy, as an answer to the question."""
        budget = question.limits.get("spent", result.budget)
        self.strategy(call, result.strategy, budget, result.loss)

        def measured(measure: Any) -> float:
            if measure == "spent":
                return budget
            return reference.risk(self.case.plain, result.strategy.losses, measure)

        for measure, most in question.limits.items():
            if (found := measured(measure)) > most * (1 + LIMIT_ROOM + ROUNDING):
                self.fault("wrong loss", call, f"loses {found}, which is over {most}")
        found, noise = measured(question.measure), self.noise(question.measure)
        if question.measure != "spent":
            found += self.case.plain.opening_costs(result.strategy.allocation)
        if abs(found - result.value) > noise:
            self.fault("wrong loss", call, f"says {result.value}, but its value is {found}")
        gap = max(gap, FINEST_GAP * (self.case.partial or self.case.depots))
        self.status(call, result, found, gap + ROUNDING, noise)
        steps = [result, *getattr(result, "history", ())]
        self.claims.append(Claim(call, kind, question, max(step.lower_bound for step in steps)))
        self.certificate(call, result.certificate)
        if WITHDRAWN in getattr(result, "proof", ""):
            self.fault("failed own certificate", call, result.proof)

    def solution(self, call: str, result: dca.Result, question: Question, gap: float) -> None:
        """A result of `solve`, which must end by a proof or by its limit."""
        self.result(call, result, question, gap)
        # Partial losses in units finer than the tolerance cannot be settled more finely than it.
        fine = self.case.partial and 0 < self.case.unit < TOLERANCE * max(self.case.peaks)
        stake = self.noise(question.measure) / ROUNDING
        gap = CEILING_GAP if "worst" in question.limits and self.case.partial else FINEST_GAP
        precision = gap * result.value + (TOLERANCE if fine else PRECISION) * stake
        if result.status == "heuristic" and result.value - result.lower_bound > precision:
            self.fault("gave up", call, f"ended at {result.value} with bound {result.lower_bound}")

    def result(self, call: str, result: dca.Result, question: Question, gap: float) -> None:
        kind = "false optimal" if result.status == "optimal" else "false bound"
        self.outcome(call, result, question, gap, kind)

    def budget_result(self, call: str, result: Any, question: Question, gap: float) -> None:
        self.outcome(call, result, question, max(gap, LEAST_BUDGET_GAP), "false budget bound")

    def evaluation(
        self, call: str, result: dca.Result, allocation: Mapping[int, float], objective: Any
    ) -> None:
        question = Question(objective, {}, allocation)
        self.outcome(call, result, question, RESPONSE_GAP * (1 + 1e-6), "false response bound")
        if {v: amount for v, amount in result.allocation.items() if amount} != allocation:
            self.fault("invalid strategy", call, f"holds {result.allocation}")

    def impossible(self, call: str, question: Question) -> None:
        """A call said that no strategy keeps to the question's limits."""
        self.claims.append(Claim(call, "false refusal", question, math.inf))

    def perfect(self, call: str, strategy: dca.Strategy | None, budget: float) -> None:
        if strategy is None:
            self.impossible(call, within(budget, max_loss=0))
        else:
            self.strategy(call, strategy, budget, 0)

    def response(
        self, call: str, response: dca.Response, allocation: Mapping[int, float], proven: bool
    ) -> None:
        attack, loss = response.attack, response.loss
        strategy = dca.Strategy(self.case.game, allocation, {attack: response.transfers})
        self.strategy(call, strategy, strategy.spent, max(strategy.losses.values()))
        if abs(strategy.losses[attack] - loss) > self.noise(Attack(attack)):
            self.fault("wrong loss", call, f"says {loss}, but loses {strategy.losses[attack]}")
        if proven:
            question = Question(Attack(attack), {}, allocation)
            bound = loss * (1 - RESPONSE_GAP)
            self.claims.append(Claim(call, "false response bound", question, bound))

    def relaxations(self, results: Mapping[str, dca.Relaxation], budget: float) -> None:
        """Hold the answers of several methods for one LP(R) against each other."""
        thresholds, values = self.case.plain.thresholds, self.case.plain.values
        prices = [values[v] / need for v, need in thresholds.items() if need]
        # Rounding the budget in its last digits moves LP(R) by the steepest value per resource.
        # The flows also count a node as full when it lacks 1e-11 of its threshold.
        noise = 10 * self.noise("worst") + 8 * math.ulp(budget) * max(prices, default=0)
        least = min((result.loss for result in results.values()), default=0)
        for call, result in results.items():
            self.status(call, result, result.loss, RELAX_GAP, noise)
            if result.status == "optimal" and result.loss * (1 - RELAX_GAP) > least + noise:
                self.fault("false relaxation", call, f"optimal at {result.loss}, not {least}")
            elif result.lower_bound > least + noise:
                self.fault("false relaxation", call, f"bound {result.lower_bound}, above {least}")
            # LP(R) has no tolerance, so a strategy that uses it may lose that much less.
            bound = result.lower_bound - TOLERANCE * sum(values.values())
            self.claims.append(Claim(call, "false bound", within(budget), bound))

    def verdict(self) -> list[Fault]:
        """All the faults, with each bound held against the best witness that it covers."""
        for claim in self.claims:
            if claim.bound > 0:
                self.witnesses.search(claim.question)
        for call, kind, question, bound in self.claims:
            least, source = self.witnesses.best(question)
            if not bound <= self.allowed(question, least):
                self.fault(kind, call, f"bound {bound}, but {source} has {least}")
        rng = random.Random(f"{self.seed} forgeries")
        for _ in range(FORGERIES if self.certificates else 0):
            call, certificate = rng.choice(self.certificates)
            self.forgery(call, *forge(certificate, len(self.stakes), rng), self.witnesses)
        if self.certificates and self.case.depots:
            call, certificate = rng.choice(self.certificates)
            way, rules = easier_rules(self.case.plain.rules, rng)
            easier = Witnesses(self.case.under(rules))
            easier.search(_question_of(certificate))
            self.forgery(call, way, certificate, easier)
        return self.faults

    def allowed(self, question: Question, least: float) -> float:
        """The highest bound that a witness with this value does not refute."""
        return least * (1 + TOLERANCE * (question.measure == "spent")) + self.noise(
            question.measure
        )

    def forgery(self, call: str, way: str, forged: dca.Certificate, witnesses: Witnesses) -> None:
        """Let a certificate claim just more than a witness allows, in the witnesses' game."""
        case = witnesses.case
        least, source = witnesses.best(question := _question_of(forged))
        if least == math.inf:
            return
        bound = self.allowed(question, least) * (1 + ROUNDING) or 1e-300  # 0 would be true
        forged = replace(forged, bound=bound)
        detail = f"with other {way}, it proves {forged.bound}, but {source} has {least}"
        try:
            dca.verify_bound(case.game, forged, forged.budget)
        except dca.VerificationError:
            self.witnesses.events["altered certificates refused"] += 1
            self.witnesses.events[f"altered certificates refused, with other {way}"] += 1
        else:
            self.fault("accepted forgery", call, detail)
        passes = passes_once_saved(dca.Strategy(case.game, case.at_home(0)), forged)
        if passes:
            self.fault("accepted forgery", call, f"in a saved file, {detail}")
        elif passes is not None:
            self.witnesses.events["altered files refused"] += 1


def _question_of(certificate: dca.Certificate) -> Question:
    return within(certificate.budget, certificate.objective, certificate.max_loss)
