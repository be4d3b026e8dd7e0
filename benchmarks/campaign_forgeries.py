"""Alter a certificate in the ways that could make a careless checker accept too high a bound."""

import json
import random
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from plain_program import reference

import dca
from dca import check_result
from dca.model.certificate import Leaf, SiteSplit, as_stored, assemble, flatten, preorder

FACTORS = (1 + 1e-5, 1.01, 2, 1000)


def forge(certificate: dca.Certificate, attacks: int, rng: random.Random) -> tuple[str, Any]:
    """What was altered, and the certificate, whose bound is for the caller to raise."""
    factor, favourite = rng.choice(FACTORS), np.arange(attacks) == rng.randrange(attacks)

    cheaper = rng.choice([0, 1 / factor, factor, -1])

    def leaves(**changes: Callable[[np.ndarray], np.ndarray]) -> dict[str, Any]:
        def altered(fields: dict[str, Any]) -> dict[str, Any]:
            return fields | {name: change(fields[name]) for name, change in changes.items()}

        rows = flatten(certificate.root)
        rows = [r._replace(fields=altered(r.fields)) if r.kind is Leaf else r for r in rows]
        return {"root": assemble(rows)}

    def scaled(numbers: np.ndarray) -> np.ndarray:
        return numbers * factor

    def shaken(numbers: np.ndarray) -> np.ndarray:
        return numbers * [rng.choice([0, 1, 1, factor, -1]) for _ in numbers]

    tail, weight = (getattr(certificate.objective, name, 1) for name in ("tail", "weight"))
    milder = dca.CVaR(tail=min(1, tail * factor), weight=weight), dca.CVaR(tail=tail, weight=0.5)
    ways: dict[str, Callable[[], dict[str, Any]]] = {
        "bound": dict,
        "budget": lambda: {"budget": certificate.budget * factor},
        "step": lambda: {"step": (certificate.step or certificate.bound) * factor},
        "objective": lambda: {"objective": rng.choice(["expected", *milder])},
        "prices": lambda: leaves(prices=rng.choice([scaled, shaken])),
        # Scaling both scales what a leaf proves, so only the test of the weights stands in the way.
        "prices and weights": lambda: leaves(prices=scaled, extra=scaled),
        "weights": lambda: leaves(extra=rng.choice([scaled, shaken, lambda _: favourite * 1.0])),
    }
    if (ceiling := certificate.max_loss) is not None:
        ways["max_loss"] = lambda: {"max_loss": rng.choice([None, ceiling * factor])}
    steps = list(preorder(certificate.root))
    if any(isinstance(step, Leaf) and (len(step.levels) or step.budget_price) for step in steps):
        ways["levels"] = lambda: leaves(levels=rng.choice([scaled, shaken, np.zeros_like]))
        ways["prices and levels"] = lambda: leaves(prices=scaled, levels=scaled)
        ways["budget price"] = lambda: leaves(budget_price=lambda price: price * cheaper)
    if splits := [step for step in steps if isinstance(step, SiteSplit)]:
        split = rng.choice(splits)
        swapped = replace(split, closed=split.open, open=split.closed)
        for name, step in (
            ("sides", swapped),
            ("closed side", split.open),
            ("open side", split.closed),
        ):
            ways[name] = lambda step=step: {"root": _with_step(certificate.root, split, step)}
    way = rng.choice(list(ways))
    return way, replace(certificate, **ways[way]())


def _with_step(root: Any, old: Any, new: Any) -> Any:
    """The tree with another step in one place."""
    rows, at = flatten(root), [step is old for step in preorder(root)].index(True)
    return assemble(rows[:at] + flatten(new) + rows[at + len(flatten(old)) :])


def easier_rules(rules: Mapping[str, Any], rng: random.Random) -> tuple[str, dict[str, Any]]:
    """The name of a rule on sites or transfers, and that rule with more sites or lower costs."""
    name = rng.choice([name for name in reference.DEPOT_RULES if name in rules])
    rule, share = rules[name], rng.choice([0, 0.5, 0.99])
    if name == "max_sites":
        return name, {name: rule + 1}
    lower = {key: cost * share for key, cost in rule.items()} if isinstance(rule, dict) else None
    return name, {name: rule * share if lower is None else lower}


def passes_once_saved(strategy: dca.Strategy, forged: dca.Certificate) -> bool | None:
    """Whether the standalone checker takes a file with this strategy, and the forged bound.

    It is None where the file would be refused for a plainer reason than its proof.
    """
    losses, ceiling = strategy.losses, forged.max_loss
    result = dca.Result(
        strategy=strategy,
        budget=forged.budget,
        loss=max(losses.values()),
        lower_bound=forged.bound,
        status=dca.Status.HEURISTIC,
        runtime=0.0,
        method="solve",
        worst_attack=max(losses, key=losses.get),
        proof="",
        objective=forged.objective,
        max_loss=ceiling,
    )
    if result.value < forged.bound or (ceiling is not None and result.loss > ceiling):
        return None
    with tempfile.TemporaryDirectory() as folder:
        dca.save(result, path := Path(folder) / "forged.json")  # which takes no false certificate
        document = json.loads(path.read_text())
        try:
            document["result"]["certificate"] = as_stored(forged, forged.budget)
            path.write_text(json.dumps(document, default=np.ndarray.tolist))
            return all(statement.proven for statement in check_result.examine(str(path)))
        except (dca.VerificationError, check_result.Refusal):
            return False
