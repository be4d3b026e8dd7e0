"""The paper's reduced reallocation MILP: one attack, and a fixed allocation."""

import numpy as np
from scipy import sparse

from dca.model import whole_units
from dca.programs.layout import Rows, lay_out
from dca.solvers import Program


def best_response(
    arcs: sparse.csr_array,
    hit: np.ndarray,
    theta: np.ndarray,
    alpha: np.ndarray,
    resource: np.ndarray,
    whole: bool = False,
) -> Program:
    """The program for the nodes `hit`, which are in rising order with their numbers.

    The columns are x, then t, then Loss. If the resources and thresholds are `whole`, so are the
    arcs' limits, and then some best transfers too.
    """
    hits = sparse.csr_array((np.ones(len(hit), bool), hit, [0, len(hit)]), shape=(1, len(resource)))
    layout = lay_out(hits, arcs)
    xs, ts = len(hit), len(layout.t_into)
    x, t, loss = np.arange(xs), xs + np.arange(ts), xs + ts
    rows = Rows(loss + 1)
    hit_sender = layout.t_out_of >= 0
    # Each threshold row is divided by its threshold, so that a solver's tolerance is relative.
    rows.add(
        "threshold",
        xs,
        (layout.t_out_of[hit_sender], t[hit_sender], -1 / theta[layout.t_out_of[hit_sender]]),
        (layout.t_into, t, 1 / theta[layout.t_into]),
        (x, x, -1.0),
        lower=-resource[hit] / theta,
    )
    sources = layout.source_node
    rows.add("total", len(sources), (layout.t_source, t, 1.0), upper=resource[sources])
    rows.add("value", 1, (0, np.array([loss]), 1.0), (0, x, alpha), lower=alpha.sum())
    matrix, row_lower, row_upper = rows.matrix()
    limits = layout.t_weight * resource[layout.t_sender]
    limits = whole_units.within(limits, 1.0) if whole else limits
    return Program(
        cost=(np.arange(loss + 1) == loss).astype(float),
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=np.zeros(loss + 1),
        upper=np.concatenate([np.ones(xs), limits, [np.inf]]),
        integer=np.arange(loss + 1) < xs,
    )
