"""A call's arrays are freed with its result. In a cycle they would wait for the collector."""

import gc

import pytest

import dca


@pytest.mark.parametrize(("partial", "objective"), [(False, "worst"), (True, "expected")])
def test_a_checked_result_leaves_no_cycle(partial, objective, no_finalizers):
    game = dca.Game(dca.datasets.paper("rand"), k=2, partial=partial)
    dca.solve(game, 0, polish=False)  # loading the kernels leaves cycles of its own
    gc.collect()
    result = dca.solve(game, 500, objective=objective, gap=0.2, polish=False)
    dca.verify(game, result.strategy, 500)
    del result
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        gc.collect()
        kinds = {type(each) for each in gc.garbage}
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
    assert [kind for kind in kinds if str(kind.__module__).startswith("dca")] == []
