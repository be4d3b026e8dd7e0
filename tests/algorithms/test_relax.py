"""LP(R), and its rounding."""

from types import SimpleNamespace

import games
import networkx as nx
import pytest
from seeds import thinned

import dca
from dca.engine import monitor
from dca.engine.bounds import proofs
from dca.engine.recourse import separator
from dca.flow import relaxed


def plain_lp(game, budget):
    program = dca.build_program(game, budget, prune=False).relaxed()
    return dca.solvers.get_solver("highs").solve(program, dca.solvers.Options()).objective


@pytest.mark.parametrize("seed", thinned(range(80)))
def test_the_relaxation_matches_the_plain_lp(seed):
    _, game, budget, truth = games.small(seed)
    relaxation = dca.relax(game, budget)
    assert relaxation.status == "optimal"
    assert relaxation.loss == pytest.approx(plain_lp(game, budget), abs=1e-6)
    assert sum(relaxation.allocation.values()) <= budget

    network, resource = game.network, [relaxation.allocation[v] for v in truth.nodes]
    for attack, hit in game.attacks.items():
        x = relaxation.x[attack]
        assert set(x) == hit
        assert sum((1 - x[v]) * network.values[v] for v in hit) <= relaxation.loss + 1e-7
        given = [x.get(v, 0) * network.thresholds[v] for v in truth.nodes]
        assert (truth.inside @ given <= truth.draw @ resource + 1e-7).all()


@pytest.mark.parametrize("method", ["auto", "lp"])
def test_the_relaxation_on_every_solver(method, solver):
    for seed in range(3):
        relaxation = dca.relax(*games.gapped(seed), method=method, solver=solver)
        assert relaxation.status == "optimal"
        assert relaxation.loss == pytest.approx(plain_lp(*games.gapped(seed)), rel=1e-6)


@pytest.mark.parametrize("seed", thinned(range(50)))
def test_rounding_keeps_its_guarantee(seed):
    _, game, budget, _ = games.small(seed)
    epsilon = (0.3, 0.5, 0.9)[seed % 3]
    for tau, method in (("epsilon", "auto"), (None, "auto"), (None, "lp")):
        result = dca.bicriteria(game, budget, epsilon=epsilon, tau=tau, method=method)
        limit = plain_lp(game, epsilon * budget) / (1 - result.tau)
        assert 0 < result.tau <= result.epsilon == epsilon
        assert result.guarantee.loss_bound == pytest.approx(limit, rel=1e-5, abs=1e-6)
        assert dca.verify(game, result.strategy, budget) == result.loss <= limit + 1e-7
        assert result.lower_bound <= games.optimum(seed) * (1 + 1e-9)


@pytest.mark.parametrize(("name", "published"), [("rand", 107), ("pow-s", 785), ("pow-l", 701)])
def test_the_search_is_as_good_as_published(name, published):
    game = dca.Game(dca.datasets.paper(name), k=2)
    result = dca.bicriteria(game, game.network.total_threshold / 2)
    assert result.status == "heuristic"
    assert dca.verify(game, result.strategy, result.budget) == result.loss <= published
    assert result.loss == min(trial.loss for trial in result.trials if trial.loss is not None)


def test_ba_epsilon_tries_only_equal_pairs():
    result = dca.bicriteria(*games.gapped(0), tau="epsilon")
    assert len(result.trials) > 1
    assert all(trial.tau == trial.epsilon for trial in result.trials)


def test_an_infeasible_tau_is_refused():
    with pytest.raises(dca.InputError, match=r"tau is 0\.1.*raise tau"):
        dca.bicriteria(games.uniform(nx.empty_graph(1), k=0), 0.8, epsilon=0.5, tau=0.1)


@pytest.mark.parametrize(
    ("epsilon", "tau", "named"),
    [
        (0, None, "epsilon"),
        (1, None, "epsilon"),
        (0.5, 0.6, "tau"),
        (0.5, 0, "tau"),
        (None, "e", "tau"),
    ],
)
def test_a_bad_pair_is_named(epsilon, tau, named):
    with pytest.raises(dca.InputError, match=f"^{named} is"):
        dca.bicriteria(games.small(1).game, 1, epsilon=epsilon, tau=tau)


@pytest.mark.parametrize("seed", thinned(range(40)))
def test_the_search_ends_as_optimal_when_it_meets_its_bound(seed):
    _, game, budget, _ = games.small(seed)
    result = dca.bicriteria(game, budget)
    assert result.certified == (result.gap < 1)
    assert (result.status == "optimal") == (result.gap < 1e-11)
    if result.status == "optimal":
        assert result.loss == pytest.approx(games.optimum(seed))
        assert [trial.loss for trial in result.trials].index(result.loss) == len(result.trials) - 1


def test_a_loss_of_zero_takes_one_trial(tmp_path):
    result = dca.bicriteria(games.uniform(nx.path_graph(9), k=1), 12)
    assert (result.status, result.loss, len(result.trials)) == ("optimal", 0, 1)
    dca.save(result, tmp_path / "result.json")
    assert dca.load(tmp_path / "result.json").status == "optimal"


@pytest.mark.parametrize("algorithm", [dca.bicriteria, dca.greedy])
def test_a_bound_that_fails_the_exact_check_is_withdrawn(algorithm, monkeypatch):
    game = games.uniform(nx.empty_graph(1), k=0)
    assert algorithm(game, 0.5).lower_bound == 1
    monkeypatch.setattr(proofs, "of_loss", lambda *arguments: None)
    result = algorithm(game, 0.5)
    assert (result.status, result.lower_bound) == ("heuristic", 0)


def test_no_pass_of_the_rounding_outlasts_the_limit(monkeypatch):
    """By this clock, each attack's flow takes a second."""
    game, budget = games.local()
    now, flows = [0.0], relaxed.relaxed_pass

    def slow(flow, attacks, order, *rest):
        now[0] += len(order)
        return flows(flow, attacks, order, *rest)

    dca.bicriteria(game, budget, time_limit=0)  # loads the kernels
    monkeypatch.setattr(relaxed, "relaxed_pass", slow)
    monkeypatch.setattr(separator, "_PIECE", 1)
    monkeypatch.setattr(monitor, "time", SimpleNamespace(monotonic=lambda: now[0]))
    result = dca.bicriteria(game, budget, time_limit=10)
    assert result.status == "time_limit" and result.runtime <= 11 < len(game.attacks)
    assert dca.verify(game, result.strategy, budget) == result.loss <= result.guarantee.loss_bound
