"""`failures`, against enumeration and a plain MILP."""

from dataclasses import replace

import games
import networkx as nx
import numpy as np
import pytest
import reference
from brute_force import BruteForce
from seeds import seeds

import dca
from dca.engine.monitor import Monitor
from dca.engine.recourse.greedy import GreedyFlow
from dca.engine.recourse.response_tree import ResponseTreeParameters
from dca.flow.state import Flow


def enumerated(seed, kind=None, failed=None):
    graph, game, _, _ = games.small(seed)
    graph, allocation = graph.copy(), games.allocation(seed)
    if kind == "link":
        graph.edges[failed]["weight"] = 0
    if kind == "holder":
        allocation[failed] = 0
    return BruteForce(graph, game.k).losses(allocation)


def table_of(seed, **options):
    return dca.failures(dca.Strategy(games.small(seed).game, games.allocation(seed)), **options)


@pytest.mark.parametrize("cases", [0, 30_000], ids=["solver", "tree"])
@pytest.mark.parametrize("seed", seeds(20, 8))
def test_every_failure_agrees_with_enumeration(seed, cases, choose):
    choose(ResponseTreeParameters(most_cases=cases))
    table, intact = table_of(seed), enumerated(seed).values()
    held = sum(amount > 0 for amount in games.allocation(seed).values())
    assert len(table) == games.small(seed).graph.number_of_edges() + held
    for row in table.itertuples():
        losses = enumerated(seed, row.kind, row.failed)
        worst, mean = max(losses.values()), sum(losses.values()) / len(losses)
        assert row.status == "optimal"
        assert [row.loss, row.lower_bound, losses[row.worst_attack]] == pytest.approx([worst] * 3)
        assert [row.expected_loss, row.expected_lower_bound] == pytest.approx([mean] * 2)
        assert row.harm == pytest.approx(worst - max(intact))
        assert row.expected_harm == pytest.approx(mean - sum(intact) / len(intact))
    order = [*zip(table.loss, table.expected_loss, strict=True)]
    assert order == sorted(order, reverse=True)


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("number", seeds(16, 5))
def test_failures_under_the_rules_agree_with_a_milp(number, partial, choose):
    seed = 3 + 4 * number
    choose(ResponseTreeParameters(most_cases=30_000 * (seed % 3 > 0)))
    case = reference.generate(seed + partial, nodes=5)
    result = dca.solve(case.game, case.budget)
    if partial:
        case = reference.partial(case)
        result = dca.Strategy(case.game, result.allocation)
    near = {"rel": 1e-9, "abs": 1e-7 * partial * max(case.values.values())}
    for row in dca.failures(result).itertuples():
        arcs, allocation = dict(case.arcs), dict(result.allocation)
        if row.kind == "holder":
            allocation[row.failed] = 0
        else:
            for arc in [row.failed] if case.directed else [row.failed, row.failed[::-1]]:
                del arcs[arc]
        damaged = replace(case, arcs=arcs)
        losses = {a: reference.best_response(damaged, allocation, a) for a in case.attacks}
        assert row.status == "optimal"
        assert row.loss == pytest.approx(max(losses.values()), **near)
        assert row.expected_loss == pytest.approx(case.mean(losses), **near)


@pytest.mark.parametrize("steps", [0, 1, 4, 9, 15, 30, 60, 120])
@pytest.mark.parametrize("seed", [1, 2, 7])
@pytest.mark.parametrize("partial", [False, True])
def test_a_table_cut_at_any_point_brackets_the_truth(partial, seed, steps, choose, monkeypatch):
    game = games.small(seed).game
    plan = dca.Strategy(dca.Game(game.network, k=game.k, partial=partial), games.allocation(seed))
    whole, check, calls = dca.failures(plan), Monitor.check, []

    def counted(monitor):
        calls.append(None)
        if len(calls) > steps:
            monitor.deadline = 0
        check(monitor)

    choose(ResponseTreeParameters(most_cases=0))
    monkeypatch.setattr(Monitor, "check", counted)
    truth = {(row.kind, row.failed): row for row in whole.itertuples()}
    cut = dca.failures(plan, time_limit=30)
    assert steps > (not partial) or set(cut.status) == {"time_limit"}
    for row in cut.itertuples():
        true = truth[row.kind, row.failed]
        assert row.lower_bound - 1e-9 <= true.loss <= row.loss + 1e-9
        assert row.expected_lower_bound - 1e-9 <= true.expected_loss <= row.expected_loss + 1e-9
        assert min(row.harm, row.expected_harm) >= 0
        if row.status == "optimal":
            assert (row.harm, row.expected_harm) == pytest.approx((true.harm, true.expected_harm))


@pytest.mark.parametrize("unit", [None, 0.4])
def test_a_partial_failure_takes_one_pass_and_agrees_with_evaluate(unit, monkeypatch):
    network = dca.datasets.randomize(nx.barabasi_albert_graph(60, 2, seed=3), seed=3)
    attacks = dca.cascades(network, 400, chance=0.2, seed=3)
    game = dca.Game(network, attacks=attacks, partial=True, unit=unit)
    allocation = dict.fromkeys(range(0, 60, 3), 4.0)
    answer, answered = GreedyFlow.answer, []

    def counted(flow, attacks, order, *rest):
        answered.append(len(order))
        answer(flow, attacks, order, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(GreedyFlow, "answer", counted)
        table = dca.failures(dca.Strategy(game, allocation), holders=[0, 3, 57])
    assert len(answered) <= 2 + 3 and sum(answered) < (2 + 3) * 400
    for row in table.itertuples():
        losses = dca.evaluate(game, allocation | {row.failed: 0}).strategy.losses
        assert [row.loss, losses[row.worst_attack]] == pytest.approx([max(losses.values())] * 2)
        assert row.expected_loss == pytest.approx(sum(losses.values()) / 400)


@pytest.mark.parametrize("size", [3, 4])
def test_a_failed_link_leaves_the_kernels_within_their_arrays(size, choose, monkeypatch):
    """Every node is a sender here, so a sender that is listed twice has no room."""
    choose(ResponseTreeParameters(most_cases=0))
    fork, lists = Flow.fork, []

    def with_spare_room(flow, seed=0):
        lists.append(np.full(3 * len(flow.support), -1, np.int32))
        return fork(flow, seed)._replace(support=lists[-1])

    monkeypatch.setattr(Flow, "fork", with_spare_room)
    graph = nx.complete_graph(size)  # nodes 0 and 2 need all that the network holds
    network = dca.Network.from_networkx(graph, threshold=size / 2, weight=0.5)
    game = dca.Game(network, attacks={"both": [0, 2]})
    assert dca.failures(dca.Strategy(game, dict.fromkeys(graph, 1))).loss[0] >= 1
    assert lists
    assert all((listed[len(listed) // 3 :] == -1).all() for listed in lists)


def test_rows_can_be_chosen():
    plan = games.three_node_plan()
    table = dca.failures(plan, links=[("c", "b"), ["b", "c"]], holders=["c"])
    assert table[["failed", "harm"]].to_numpy().tolist() == [[("b", "c"), 1], ["c", 0]]
    assert dca.failures(plan, holders=["a", "b"]).failed.tolist() == ["b", "a"]
    assert dca.failures(plan, links=[]).columns.tolist() == table.columns.tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"links": [("a", "c")]}, "no link leads from 'a' to 'c'"),
        ({"links": ("a", "b")}, "pass pairs"),
        ({"holders": "a"}, "pass a list"),
        ({"holders": ["A"]}, "no node 'A' .did you mean 'a'"),
        ({"gap": 2}, "gap is 2"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(dca.InputError, match=message):
        dca.failures(games.three_node_plan(), **options)
