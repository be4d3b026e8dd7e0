"""The suite of how often the intervals of `cross_validate` hold."""

import argparse
import re
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scenario_instances
from measuring import Rows

import dca

POPULATION, TRIALS, SIZES = 10_000, 200, (20, 200)
DEPOTS, PLACES = 6, 15


class World(NamedTuple):
    """All the attacks that can occur, a question, and a rival to its plan."""

    name: str
    game: dca.Game
    budget: float
    rival: Any
    objective: str | dca.CVaR = "expected"


def histories(args: argparse.Namespace) -> Rows:
    """How often the 95% intervals held the true numbers of the plan fitted to a whole history."""
    yield "attacks", "history", "value", "difference", "fitted / true", "held out / true", "width"
    for world, size in product(worlds(args), SIZES):
        if re.search(args.only, f"{world.name}, {size}"):
            rng = np.random.default_rng(args.seed)
            rows = [_summary(*trial(world, size, rng)) for _ in range(TRIALS)]
            *held, fitted, held_out, width, true = np.mean(rows, axis=0)
            ratios = (f"{each / true:.2f}" for each in (fitted, held_out, width))
            yield world.name, size, *(f"{share:.1%}" for share in held), *ratios


def trial(world: World, size: int, rng: np.random.Generator) -> tuple[Any, dca.Comparison]:
    """The cross-validation of one history, and how its plans do on the whole population."""
    history = world.game.subset(rng.choice(POPULATION, size, replace=False).tolist())
    options = {"objective": world.objective, "threads": 1}
    against = {"rival": world.rival}
    table = dca.cross_validate(history, world.budget, against=against, gap=0.01, **options)
    rival = world.rival
    rival = dca.baseline(history, world.budget, rival) if isinstance(rival, str) else rival
    plans = {"plan": table.result.allocation, "rival": rival}
    return table, dca.compare(world.game, plans, **options)


def _summary(table: dca.CrossValidation, truth: dca.Comparison) -> list[float]:
    (low, high), (least, most) = table["plan"].interval, table["rival"].difference_interval
    value, difference = truth["plan"].value, truth["rival"].difference
    held = [low <= value <= high, least <= difference <= most]
    return [*held, table.fitted_value, table["plan"].value, most - least, value]


def worlds(args: argparse.Namespace) -> Iterator[World]:
    game = scenario_instances.outbreaks(
        args.data, "netscience", POPULATION, args.seed, "plain"
    ).game()
    yield World("outbreaks", game, 40, "exposure")
    yield World("outbreaks, tail of 0.1", game, 40, "exposure", dca.CVaR(tail=0.1))

    rng = np.random.default_rng(args.seed)
    depots, places = rng.random((DEPOTS, 1, 2)), rng.random((PLACES, 2))
    names = [f"depot {z}" for z in range(DEPOTS)]
    links = pd.DataFrame(10 * np.linalg.norm(depots - places, axis=2), names).add_prefix("place ")
    today = dict.fromkeys(names[:2], 50)

    def supply(demand: np.ndarray, **rules: Any) -> dca.Game:
        table = pd.DataFrame(demand, columns=links.columns).rename_axis("scenario").reset_index()
        return dca.Game.from_tables(links, table, shortage_cost=50, **rules)

    # A storm hits the places near a random point. Its size is log-normal, and may pass the stock.
    centres, sizes = rng.random((POPULATION, 1, 2)), rng.lognormal(2, 0.8, (POPULATION, 1))
    near = np.linalg.norm(centres - places, axis=2) < 0.3
    yield World("storms, with opening costs", supply(near * sizes, opening_cost=10), 100, today)
    # A disaster hits one place, as in Madagascar, and needs the whole stock at most.
    place = rng.choice(PLACES, POPULATION, p=rng.dirichlet(np.ones(PLACES)))
    sizes = np.minimum(rng.lognormal(2.5, 1.5, (POPULATION, 1)), 100)
    yield World(
        "disasters, two sites", supply(np.eye(PLACES)[place] * sizes, max_sites=2), 100, today
    )
