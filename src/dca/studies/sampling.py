"""What a random sample of losses says about the distribution behind it.

An objective is the least, over an *edge* t, of the mean of one term for each attack:
``(1 - weight) * loss + weight * (t + max(loss - t, 0) / tail)`` (Rockafellar and Uryasev). An error
in t moves that least value only to second order. So the objective errs as the mean of its terms
does, and so does a difference of objectives, with the terms paired by attack.
"""

import math

import numpy as np

from dca.common import checks
from dca.common.tolerances import PRECISION
from dca.errors import InputError
from dca.model.game import Game, rules_of, view
from dca.model.network import Network, parts_of
from dca.model.objectives import Objective

_FEWEST, _FEWEST_IN_TAIL = 30, 10  # with fewer attacks, those seen are no guide to the others

_BY_CHANCE = 1e-6  # how often independent samples may be taken for copies
_FEWEST_ALIKE = 10  # two samples are less likely than that to be the same ten different attacks


def is_sample(game: Game) -> bool:
    """Whether the attacks can be random draws. Otherwise they are a whole distribution."""
    return game.k is None and "probabilities" not in rules_of(game)


def checked_confidence(raw: object) -> float:
    """A user's `confidence`."""
    if not 0.5 <= (confidence := checks.as_float(raw)) < 1:
        raise InputError(
            f"confidence is {checks.shown(raw)}; pass a share from 0.5 to below 1, such as 0.95"
        )
    return confidence


def edge_of(objective: Objective, losses: np.ndarray) -> float:
    """The t at which the terms of equally likely losses have the objective as their mean."""
    return float(np.quantile(losses, 1 - objective.tail, method="inverted_cdf"))


def terms(objective: Objective, losses: np.ndarray, edge: float) -> np.ndarray:
    """Each attack's term. At any fixed `edge`, their expectation is the objective or more."""
    in_tail = edge + np.maximum(losses - edge, 0) / objective.tail
    return (1 - objective.weight) * losses + objective.weight * in_tail


def margin(sample: np.ndarray, miss: float) -> float:
    """How far above the sample's mean the true one may be, but for a chance of `miss`.

    A sample that lacks its share of rare large numbers has both a low mean and a low variance, so
    Student's limit is too short on the side of the skew. Hall's (1992) cubic removes that error.
    It would also shorten the other side, but a sample's skew is too noisy to trust so far.
    """
    from scipy import stats

    count, (deviation, skew) = len(sample), _shape(sample)
    student = float(stats.t.isf(miss, count - 1))
    skew = max(skew, 0.0) / math.sqrt(count)  # that of the mean
    shifted = student + skew / 6
    root = math.cbrt(1 - skew * shifted)
    hall = 3 * shifted / (1 + root + root**2)  # the cubic's inverse, in a form that allows no skew
    return max(student, hall) * deviation / math.sqrt(count - 1)


def margin_up_to(sample: np.ndarray, extreme: float, miss: float) -> float:
    """The same for draws that can be as large as `extreme`, even if none of these is near it.

    This is Gaffke's (2005) limit: a quantile of the mean of the sample and the extreme, under
    uniformly random weights. It is read from the gamma curve with that mean's three moments.
    """
    from scipy import stats

    joined = np.append(sample, extreme)
    count, (deviation, skew) = len(joined), _shape(joined)
    quantile = float(stats.pearson3.isf(miss, 2 * skew * math.sqrt(count + 1) / (count + 2)))
    return float(extreme - sample.mean()) / count + quantile * deviation / math.sqrt(count + 1)


def margin_over(
    objective: Objective, losses: np.ndarray, rival: np.ndarray, beyond: float, miss: float
) -> float:
    """The margin above the objective at some losses less that at a rival's, paired by attack.

    In a missed attack the difference may be as large as any seen, or `beyond` above the usual.
    """

    def paired(edge: float, other: float) -> np.ndarray:
        return terms(objective, losses, edge) - terms(objective, rival, other)

    def limit(edge: float, other: float) -> float:
        each, without_loss = paired(edge, other), objective.weight * (edge - other)
        usual = max(each.mean(), without_loss)
        extreme = max(each.max(), usual + slope(objective) * beyond)
        return each.mean() + margin_up_to(each, extreme, miss)

    edges, others = (_likely_edges(objective, each, miss) for each in (losses, rival))
    seen = paired(edges[0], others[0])
    # Where losses tie, terms may show no spread at one edge and much at the next. So each of the
    # rival's edges is tried. Any edge overstates the first objective, so the best one counts.
    room = max(min(limit(edge, other) for edge in set(edges)) for other in set(others))
    room = min(room, max((losses - rival).max(), 0) + beyond)
    return max(margin(seen, miss), float(room - seen.mean()))


def slope(objective: Objective) -> float:
    """The most that a term rises for each unit of loss."""
    return 1 - objective.weight + objective.weight / objective.tail


def fewest(objective: Objective) -> int:
    """How many attacks it takes to say anything of those that were missed."""
    tail = objective.tail if objective.weight else 1.0
    return max(_FEWEST, math.ceil(_FEWEST_IN_TAIL / tail - PRECISION))


def _likely_edges(objective: Objective, losses: np.ndarray, miss: float) -> list[float]:
    """The sample's edge, and the ends of a confidence interval for the true one."""
    from scipy import stats

    if not objective.weight:
        return [0.0]
    tail = objective.tail
    doubt = stats.norm.isf(miss) * math.sqrt(tail * (1 - tail) / len(losses))
    levels = np.clip(1 - tail + doubt * np.array([0, -1, 1]), 0, 1)
    edges = np.quantile(losses, levels, method="inverted_cdf")
    return np.where(levels > 0, edges, 0.0).tolist()  # the least loss seen need not be the least


def _shape(sample: np.ndarray) -> tuple[float, float]:
    """The standard deviation and the skewness."""
    deviation = float(sample.std())
    standard = (sample - sample.mean()) / (deviation or 1)
    return deviation, float((standard * standard * standard).mean())


def fingerprints(played: Game, network: Network) -> np.ndarray:
    """A number for each attack, from its own numbers and where its nodes are in `network`.

    Python's hash of a frozenset would do, but takes seconds for a few million such numbers.
    """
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
