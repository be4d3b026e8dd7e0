"""Whether two games share more attacks than two independent samples would."""

import numpy as np

from dca.model.game import Game, view
from dca.model.network import Network, parts_of

_BY_CHANCE = 1e-6  # how often independent samples may be taken for copies
_FEWEST_ALIKE = 10  # two samples are less likely than that to be the same ten different attacks


def fingerprints(played: Game, network: Network) -> np.ndarray:
    """A number for each attack, from its own numbers and where its nodes are in `network`."""
    game, positions = view(played), parts_of(network).positions
    hit = game.hits.indices
    numbered = np.array([positions.get(node, -1) for node in game.nodes]) + 2
    marks = _scrambled(numbered.astype(np.uint64))[hit]
    for own, usual in (game.hit_thresholds, game.thresholds), (game.hit_values, game.values):
        if own is not None:
            marks = np.where(own == usual[hit], marks, _scrambled(marks + own.view(np.uint64)))
    totals = np.append(np.uint64(0), np.cumsum(marks))
    return np.diff(totals[game.hits.indptr])


def overlap(first: np.ndarray, second: np.ndarray, sampled: bool = True) -> bool:
    """Whether one list of fingerprints repeats the other, or a part of it.

    Small outbreaks recur by chance, so to count shared attacks would not do. But whatever the
    distribution, an attack drawn just twice falls once in each sample only as often as two random
    places do, whereas a copied one always does. That test needs both lists to be `sampled`.
    """
    from scipy import stats

    _, kinds, counts = np.unique(np.append(first, second), return_inverse=True, return_counts=True)
    twice = counts == 2
    split = np.count_nonzero(twice & (np.bincount(kinds[: len(first)], minlength=len(counts)) == 1))
    if split == len(counts) >= _FEWEST_ALIKE:
        return True
    # Where every attack is common, only their order can tell a copy.
    common, total = min(len(first), len(second)), len(kinds)
    same_order = np.array_equal(first[:common], second[:common])
    if same_order and np.log(counts[kinds[:common]] / total).sum() < np.log(_BY_CHANCE):
        return True
    chance = 2 * len(first) * len(second) / (total * (total - 1))
    return sampled and bool(stats.binom.sf(split - 1, twice.sum(), chance) < _BY_CHANCE)


def _scrambled(bits: np.ndarray) -> np.ndarray:
    """SplitMix64's output function, so that sums of different numbers do not agree."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
