"""What a plan looks like once it is finished: nothing wasted, no dust, no worse than its start."""

import math
import random
from dataclasses import replace

import networkx as nx
import pytest
import reference
from seeds import thinned

import dca


def network(numbers, edges=()):
    graph = nx.Graph()
    for node, (threshold, value) in enumerate(numbers):
        graph.add_node(node, threshold=threshold, value=value)
    graph.add_weighted_edges_from(edges)
    return dca.Network.from_networkx(graph)


def test_a_hopeless_node_gets_nothing_and_the_rest_is_unspent():
    result = dca.solve(dca.Game(network([(100, 100), (1, 1)]), k=0), 10)
    assert (dict(result.allocation), result.unspent) == ({0: 0, 1: 1}, 9)
    assert (result.loss, result.expected_loss, result.status) == (100, 50, "optimal")


@pytest.mark.parametrize("seed", thinned(range(0, 128, 3)))
def test_every_amount_is_needed(seed):
    case = reference.generate(seed)
    result = dca.solve(case.game, case.budget)
    assert result.loss <= dca.solve(case.game, case.budget, polish=False).loss
    responses = [result.strategy.response(attack) for attack in case.attacks]
    for response in responses:
        for (sender, receiver), amount in response.transfers.items():
            need = case.threshold(response.attack, receiver)
            assert (receiver, sender) not in response.transfers
            assert receiver in response.defended
            assert amount > 1e-12 * need
            assert response.power[receiver] <= need * (1 + 1e-9) + case.rules.get("unit", 0)

    # With a little less at any one node, the same nodes can no longer all be defended.
    same = replace(case, attacks={r.attack: list(r.defended) for r in responses if r.defended})
    for node, held in result.allocation.items():
        less = held - case.rules.get("unit", 0.01 * held)
        if held > 0 and less >= case.limits(node)[0]:
            allocation = dict(result.allocation) | {node: less}
            assert any(reference.best_response(same, allocation, a) > 0 for a in same.attacks)


@pytest.mark.parametrize("budget", [10, 12, 17])
def test_a_fraction_that_is_almost_a_decimal_leaves_no_crumbs(budget):
    """With 12, one node holds 31/49, which is within a ten-millionth of 0.632653."""
    club = dca.Network.from_networkx(nx.karate_club_graph(), threshold=1, value=1, weight=0.5)
    strategy = dca.solve(dca.Game(club, k=1), budget).strategy
    moved = [t for attack in club.nodes for t in strategy.response(attack).transfers.values()]
    assert min(moved) > 1e-4


def test_a_long_search_earns_a_plan_without_tiny_holdings():
    graph = nx.Graph(nx.les_miserables_graph().edges)
    people = dca.datasets.randomize(graph, seed=1, values="independent")
    result = dca.solve(dca.Game(people, k=1), 0.3 * people.total_threshold, polish="thorough")
    assert min(amount for amount in result.allocation.values() if amount) > 0.01


@pytest.mark.parametrize("seed", thinned(range(20)))
def test_round_amounts_come_out_round(seed):
    rng, graph = random.Random(seed), nx.gnp_random_graph(9, 0.25, seed=seed)
    scale = rng.choice([1, 1000, 0.25])
    numbers = [(rng.randint(1, 9) * scale, rng.randint(1, 9)) for _ in graph]
    game = dca.Game(network(numbers, [(*e, rng.choice([0.5, 1])) for e in graph.edges]), k=1)
    budget = rng.randint(5, 30) * scale
    for result in (dca.solve(game, budget), dca.min_budget(game, rng.choice([0, 5]))):
        moved = [t for a in game.attacks for t in result.strategy.response(a).transfers.values()]
        for amounts, noise in ((result.allocation.values(), 0), (moved, 1e-14)):
            for amount in (x / scale for x in amounts):
                assert not noise < abs(amount - round(amount)) < 1e-6


@pytest.mark.parametrize("seed", thinned(range(0, 64, 5)))
@pytest.mark.parametrize("objective", ["worst", "expected"])
def test_a_result_is_no_worse_than_its_start(seed, objective):
    case = reference.generate(seed)
    plan = dca.solve(case.game, case.budget, objective=objective, seed=1)
    result = dca.solve(
        case.game, case.budget, objective=objective, start=plan.allocation, time_limit=0
    )
    measure = "loss" if objective == "worst" else "expected_loss"
    assert getattr(result, measure) <= getattr(plan, measure) * (1 + 1e-12)
    assert dca.verify(case.game, result.strategy, case.budget) == result.loss


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({0: 3, 1: 3}, "spends 6.0, above the budget"),
        ({1: 1}, "node 0.*minimum"),
        ({9: 1}, "start names 9"),
        ({0: -1}, "start of node 0"),
        ([1, 1], "start is a list"),
    ],
)
def test_a_start_must_keep_to_the_game(start, message):
    game = dca.Game(network([(2, 1), (2, 1)]), k=0, minimum={0: 1})
    with pytest.raises(dca.InputError, match=message):
        dca.solve(game, 5, start=start)


@pytest.mark.slow
def test_a_run_that_meets_its_limit_still_gets_a_second_pass():
    """The first pass cannot close a grid, and ignores an attack far below the worst loss."""
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 12))
    graph = dca.datasets.randomize(graph, seed=1, values="independent").to_networkx()
    graph.add_node("cheap", threshold=1e-3, value=1)
    game = dca.Game(dca.Network.from_networkx(graph), k=1)
    result = dca.solve(game, 200, time_limit=9)
    assert result.status == "time_limit"
    assert result.strategy.losses["cheap"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_cents_on_millions_are_whole_and_all_but_free(seed):
    rng, graph = random.Random(seed), nx.gnp_random_graph(8, 0.3, seed=seed)
    numbers = [(round(10 ** rng.uniform(3, 7), 2), rng.randint(1, 9)) for _ in graph]
    net = network(numbers, [(*edge, rng.randint(1, 100) / 100) for edge in graph.edges])
    budget = round(rng.uniform(0.2, 0.7) * net.total_threshold, 2)
    whole, divisible = dca.Game(net, k=1, unit=0.01), dca.Game(net, k=1)
    result = dca.solve(whole, budget, time_limit=10)
    assert result.status == "optimal"
    assert dca.verify(whole, result.strategy, budget) == dca.solve(divisible, budget).loss
    least = dca.min_budget(whole, result.loss, time_limit=10)
    assert least.status == "optimal"
    assert dca.verify(whole, least.strategy, least.budget) <= result.loss
    assert math.isclose(least.budget, dca.min_budget(divisible, result.loss).budget, rel_tol=3e-4)


def test_a_loss_beyond_the_capacities_names_the_nodes():
    game = dca.Game(network([(5, 6), (1, 1), (9, 4)], [(0, 1, 0.5)]), k=1, capacity=4)
    assert dca.min_budget(game, 4).budget == 6
    assert dict(dca.min_budget(game, 4).allocation) == {0: 4, 1: 2, 2: 0}
    assert dca.perfect_strategy(game, 100) is None
    with pytest.raises(dca.InputError, match=r"the attack 2 takes (the )?node 2, worth 4"):
        dca.min_budget(game, 3)


@pytest.mark.slow
def test_the_mean_loss_is_close_to_the_least_that_the_worst_allows():
    excess = []
    for seed in range(30):
        case = reference.generate(seed, rules=(), nodes=12)
        result = dca.solve(case.game, case.budget)
        least = reference.least_expected(case, case.budget, result.loss)
        assert result.expected_loss >= least * (1 - 1e-9)
        excess.append(result.expected_loss / least - 1 if least else result.expected_loss)
    assert sum(excess) / len(excess) < 0.02


@pytest.mark.parametrize("seed", thinned(range(1, 64, 4)))
def test_what_is_unspent_could_save_no_node_outright(seed):
    case = reference.generate(seed, rules=())
    result = dca.solve(case.game, case.budget)
    for attack, hit in case.attacks.items():
        for node in set(hit) - set(result.strategy.response(attack).defended):
            assert case.value(attack, node) == 0 or case.threshold(attack, node) > result.unspent


def test_a_thorough_second_pass_lowers_the_mean_further():
    means = []
    for seed in range(2):
        graph = nx.powerlaw_cluster_graph(22, 2, 0.5, seed=seed)
        game = dca.Game(dca.datasets.randomize(graph, seed=seed), k=2)
        budget = 0.3 * game.network.total_threshold
        quick, slow = (dca.solve(game, budget, polish=each) for each in (True, "thorough"))
        assert quick.loss == slow.loss
        means.append(slow.expected_loss - quick.expected_loss)
    assert sum(means) < 0
    with pytest.raises(dca.InputError, match="pass True, False or 'thorough'"):
        dca.solve(game, budget, polish="quick")


def test_the_same_seed_gives_the_same_plan_on_any_number_of_threads():
    graph = nx.connected_watts_strogatz_graph(20, 4, 0.3, seed=3)
    game = dca.Game(dca.datasets.randomize(graph, seed=3, values="independent"), k=1)
    one, two = (dca.solve(game, 30, threads=threads) for threads in (1, 2))
    assert dict(one.allocation) == dict(two.allocation)
