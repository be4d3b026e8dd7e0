"""With sites, opening costs and carriage, the check proves what is true and nothing more."""

import math
import random
from dataclasses import replace

import pytest
from certificates import accepted as holds
from certificates import altered, proven
from seeds import seeds
from sites import drawn, posed, random_leaf, worth

from dca.model.certificate import Certificate
from dca.model.game import variant


@pytest.mark.parametrize("seed", seeds(120, 12))
def test_duals_prove_the_optimum_and_no_change_proves_more(seed):
    rng, (game, proof, best), as_large = random.Random(seed), posed(seed), seed % 5 == 0
    assert holds(game, proof, proof.budget, as_large)
    assert holds(game, proof, max(1, min(proof.budget, 20) / 2), as_large)
    false = replace(proof, bound=best + 1e-5)
    assert not holds(game, false, proof.budget, as_large)
    for step in (0.0, 0.0, 0.0, 0.0, 1.0, 0.1):
        root = altered(rng, game, proof.root, [0, 1, 1, 1.1, 0.7, 1e9, 1e-200])
        assert not holds(game, replace(false, step=step, root=root), proof.budget, as_large)


@pytest.mark.parametrize("seed", seeds(200, 30))
def test_a_leaf_proves_what_its_definition_says(seed):
    rng, (game, budget, *_) = random.Random(seed), drawn(seed)
    game, budget = variant(game, unit=0.0), min(budget, 7) / 2 + 0.3
    root = random_leaf(rng, game)
    true = float(worth(game, budget, root))
    proof = Certificate(max(0.0, true - 1e-12), budget, 0.0, root, "expected")
    assert holds(game, proof, budget, seed % 2)
    assert not holds(game, replace(proof, bound=max(0.0, true) + 1e-12), budget, seed % 2)


@pytest.mark.parametrize("seed", seeds(60, 4))
def test_estimates_and_exact_sums_agree_to_the_last_bit(seed):
    rng, (game, proof, _) = random.Random(seed), posed(seed)
    factors = rng.choice([[1], [1, 0.999], [1, 1, 1, 1e-200], [1, 1, 1e-310]])
    proof = replace(proof, root=altered(rng, game, proof.root, factors))
    best = proven(game, proof, 100.0)
    assert not best or holds(game, replace(proof, bound=best), proof.budget)
    assert not holds(game, replace(proof, bound=math.nextafter(best, math.inf)), proof.budget)
