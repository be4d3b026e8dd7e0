"""Small edge lists as people write them, each with the edges that its writer meant."""

import random
from itertools import combinations, pairwise

import dca

TOWNS = ["Aarau", "Baden", "Chur", "Davos", "Emmen", "Frick", "Gland", "Horw", "Ins", "Jona"]
LABELS = [
    *[lambda i: i, lambda i: i + 1] * 4,
    lambda i: 10 * i + 10,
    lambda i: 101 + i,
    lambda i: chr(65 + i % 26) * (1 + i // 26),
    lambda i: f"n{i}",
    lambda i: TOWNS[i % 10] + "2" * (i // 10),
]
HEADERS = [("source", "target"), ("From", "To"), ("u", "v"), ("node1", "node2")]
# Cells after the two ends, and the options that such weights need.
EXTRAS = [
    *[(lambda rng: [], {})] * 4,
    (lambda rng: [1], {}),
    (lambda rng: [rng.choice([0, 1])], {}),
    *[(lambda rng: [rng.choice([0, 0.25, 0.5, 1])], {})] * 2,
    (lambda rng: [round(rng.random(), 2)], {}),
    (lambda rng: [rng.randint(1, 5)], {"normalize": True}),
    (lambda rng: [rng.randint(1, 200)], {"normalize": True}),
    (lambda rng: [rng.choice([0.5, 1]), rng.randint(0, 4)], {}),
    (lambda rng: [rng.randint(1, 5), rng.randint(1990, 2020)], {"normalize": True}),
]


def _pairs(rng, rows):
    """Edges in one of the usual orders, among nodes that are numbered from 0."""
    kind = rng.choice(["random"] * 4 + ["path", "ring", "star", "tree", "two kinds"])
    if kind == "random":
        least = next(n for n in range(2, 20) if n * (n - 1) >= 2 * rows)
        pairs = rng.sample([*combinations(range(least + rng.randrange(4)), 2)], rows)
    elif kind == "two kinds":
        few = 2 + rows // 4
        pairs = rng.sample([(few + u, v) for u in range(5) for v in range(few)], rows)
    elif kind == "star":
        pairs = [(0, i + 1) for i in range(rows)]
    elif kind == "tree":
        pairs = [(rng.randrange(i + 1), i + 1) for i in range(rows)]
    else:
        pairs = [*pairwise([*range(rows), 0 if kind == "ring" and rows > 2 else rows])]
    order = rng.choice(["as made", "sorted", "counting down", "any"])
    if order == "any":
        pairs = [tuple(rng.sample(pair, 2)) for pair in rng.sample(pairs, rows)]
    elif order == "counting down":
        pairs = sorted((pair[::-1] for pair in pairs), reverse=True)
    return sorted(pairs) if order == "sorted" else pairs


def edge_list(seed):
    """The text, the options to read it with, and the weight of each edge."""
    rng = random.Random(seed)
    extra, options = rng.choice(EXTRAS)
    width, label = 2 + len(extra(rng)), rng.choice(LABELS)
    pairs = _pairs(
        rng, rng.choice([width, width, width + 1, rng.randint(1, 14), rng.randint(1, 24)])
    )
    if rng.random() < 0.1:  # a first edge that could count the nodes and the other edges
        first = (max(map(max, pairs)) + rng.randrange(3), len(pairs))
        if first[0] != first[1] and not {first, first[::-1]} & set(pairs):
            pairs, label = [first, *pairs], LABELS[0]
    if rng.random() < 0.25:
        options = options | {"directed": True}
        if rng.random() < 0.4:
            pairs = [arc for pair in pairs for arc in (pair, pair[::-1])]
    rows = [[label(u), label(v), *extra(rng)] for u, v in pairs]
    weights = {(u, v): rest[0] if rest else 1 for u, v, *rest in rows}
    if rng.random() < 0.1:  # a row that is entered twice, or a loop
        u, v, *rest = rng.choice(rows)
        rows.insert(rng.randint(1, len(rows)), [u, rng.choice([u, v]), *rest])
    if "normalize" in options:
        weights = {pair: weight / max(weights.values()) for pair, weight in weights.items()}
    if rng.random() < 0.2:
        rows.insert(0, [*rng.choice(HEADERS), "weight", "year"][:width])
    gap, end = rng.choice([" ", " ", ",", ",", "\t", ";", ", ", "|"]), rng.choice(["\n", "\r\n"])
    lines = ["# roads"] * (rng.random() < 0.1) + [gap.join(map(str, row)) for row in rows]
    return end.join(lines) + end * rng.randrange(2), options, weights


def outcome(seed, path, **more):
    """Whether the list is read "right", "refused" or "misread"."""
    text, options, weights = edge_list(seed)
    path.write_bytes(text.encode())
    try:
        network = dca.read_network(path, **options, **more)
    except dca.InputError:
        return "refused"
    key = tuple if "directed" in options else frozenset
    found, meant = (
        {key(pair): round(weight, 9) for pair, weight in edges.items()}
        for edges in (network.weights, weights)
    )
    nodes = {node for pair in weights for node in pair}
    if (found, set(network.nodes), network.directed) != (meant, nodes, "directed" in options):
        return "misread"
    return "right"
