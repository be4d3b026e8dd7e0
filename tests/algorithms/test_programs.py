"""The paper's program as users can get it."""

import games
import highspy
import networkx as nx
import pytest
import reference

import dca


def optimum_of_file(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    return highs.getInfo().objective_function_value


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("prune", [True, False])
def test_a_written_program_has_the_games_optimum(tmp_path, suffix, prune):
    for seed in range(15):
        case, path = games.small(seed), tmp_path / f"game.{suffix}"
        dca.build_program(case.game, case.budget, prune=prune).write(path)
        assert optimum_of_file(path) == pytest.approx(games.optimum(seed), rel=2e-4, abs=1e-5)


@pytest.mark.parametrize("prune", [True, False])
def test_a_partial_games_program_has_its_optimum(prune):
    highs, exact = dca.solvers.get_solver("highs"), dca.solvers.Options(gap=0.0)
    for case in (reference.partial(reference.generate(seed, nodes=5)) for seed in range(1, 64, 3)):
        # The program keeps the game's own numbers, and only some of those suit a solver.
        if all(0.1 <= max(each.values()) <= 1e4 for each in (case.values, case.thresholds)):
            found = highs.solve(dca.build_program(case.game, case.budget, prune=prune), exact)
            best = reference.least_worst(case, case.budget)
            assert found.objective == pytest.approx(best, abs=1e-6 * max(case.values.values()))


def test_pruning_drops_dominated_attacks_and_constraints():
    game = games.uniform(nx.star_graph(4), k=1)
    whole, pruned = (dca.build_program(game, 3, prune=prune) for prune in (False, True))

    def attacks(program):
        return {name.split("_")[1] for name in program.column_names if name.startswith("x_")}

    assert (attacks(whole), attacks(pruned)) == (set("01234"), {"0"})
    assert not any(name.startswith("transfer") for name in pruned.row_names)


def test_light_edges_need_no_total():
    program = dca.build_program(games.uniform(nx.cycle_graph(5), k=1, weight=0.4), 2)
    assert not any(name.startswith("total") for name in program.row_names)


def test_a_program_too_large_is_refused_with_its_size():
    game = games.uniform(nx.complete_graph(300), k=1)
    with pytest.raises(dca.TooLargeError, match=r"columns.*default method"):
        dca.solve(game, 10, method="milp", prune=False)
