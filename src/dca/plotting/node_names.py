"""Which nodes are named, and by what text."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from dca.common.checks import shown
from dca.errors import InputError
from dca.model.network import Network, node_position
from dca.plotting import style

Labels: TypeAlias = bool | Iterable[Hashable] | Mapping[Any, object] | None

ALL_LABELLED = 50  # nodes
SOME = 25  # of a larger network, where they lie closer together
_FEW = 8
_STANDS_OUT = 1.2  # times the largest node that has no place among the few


def requested(network: Network, labels: Labels) -> dict[int, str] | None:
    """The text for each node that the `labels` argument names, or None for the default."""
    if labels is None:
        return None
    if isinstance(labels, (bool, np.bool_)):
        return named(network, range(len(network)) if labels else [])
    if hasattr(labels, "items"):  # a pandas Series too
        texts = {node_position(network, node): text for node, text in labels.items()}
        return {node: str(text) for node, text in texts.items() if text is not None}
    if isinstance(labels, (str, bytes)) or not isinstance(labels, Iterable):
        raise InputError(
            f"labels is {shown(labels)}; pass True, False, a list of nodes, or a mapping from "
            "nodes to their text"
        )
    return named(network, [node_position(network, node) for node in labels])


def named(network: Network, nodes: Iterable[int]) -> dict[int, str]:
    """These nodes under their own labels."""
    return {node: style.short(network.nodes[node], 22) for node in nodes}


def notable(weights: np.ndarray, shown: np.ndarray, *groups: np.ndarray) -> list[int]:
    """The nodes to name by default, the heaviest first.

    These are all that are `shown`, if they are few. Otherwise they are those that stand out, and
    the first of the masks `groups` that is small enough.
    """
    order = np.argsort(-weights, kind="stable")
    if shown.sum() <= ALL_LABELLED:
        return order[shown[order]].tolist()
    # Naming some of many near equals would suggest that they stand out.
    chosen = weights > weights[order[_FEW]] * _STANDS_OUT
    chosen |= next((group for group in groups if group.sum() <= SOME), False)
    return order[chosen[order]].tolist()
