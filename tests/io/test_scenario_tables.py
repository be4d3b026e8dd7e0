"""Attacks from a table."""

import gzip
import io

import networkx as nx
import pandas as pd
import pytest

import dca
from dca import Game, InputError, Network, read_scenarios

LINE = Network.from_networkx(nx.path_graph("abc"), threshold=9, value=7)
PLAIN = "attack,node,threshold,probability\nwest,a,1.5,0.75\neast,c,2,0.25\nwest,b,3,0.75\n"
THRESHOLDS = {"west": {"a": 1.5, "b": 3}, "east": {"c": 2}}


@pytest.fixture
def scenarios(tmp_path):
    def scenarios(content, network=LINE, **options):
        path = tmp_path / "storms.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_scenarios(network, path, **options)

    return scenarios


def check(game):
    assert list(game.thresholds.items()) == list(THRESHOLDS.items())
    assert game.values["east"] == {"c": 7}
    assert game.probabilities == {"west": 0.75, "east": 0.25}


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace("\neast", "\n" + PLAIN.split()[0] + "\neast"),
        "# " + PLAIN,
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace(",", " "),
        gzip.compress(PLAIN.encode(), mtime=0),
        "Our storms\n\nScenario name;Node ID;THRESHOLD;Probability;Note\r\n"
        "west;a;1,5;75%;x\r\neast;c;2;25%;\r\nwest;b;3;;\r\n",
    ],
    ids=["plain", "joined", "commented", "utf-16", "spaces", "gzip", "spreadsheet"],
)
def test_the_forms_of_a_table(scenarios, content):
    check(scenarios(content))


def test_unusual_columns_are_named_or_left_aside(scenarios):
    text = PLAIN.replace("attack,node,threshold,probability", "Storm,Town,Need,prob")
    named = {"attack": "storm", "node": "town", "threshold": "need"}
    check(scenarios(text, **named, probability="prob"))
    check(scenarios(text, **named, probability=False, probabilities={"west": 3, "east": 1}))
    assert scenarios(PLAIN, threshold=False).thresholds["east"] == {"c": 9}


def test_the_other_rules_pass_through(scenarios):
    game = scenarios(PLAIN, minimum={"a": 1}, capacity=4, unit=0.5)
    assert (game.minimum["a"], game.capacity["a"], game.unit) == (1, 4, 0.5)


def test_labels_match_as_in_the_other_tables(scenarios):
    network = Network.from_networkx(nx.empty_graph([7, "8", "009", 1.5]))
    game = scenarios("attack,node\n1,7.0\n1.0,8\n2,009\n2,1.5\n", network)
    assert dict(game.attacks) == {1: {7, "8"}, 2: {"009", 1.5}}
    with pytest.raises(InputError, match=r"line 2: node '007' is not in .*did you mean 7\?"):
        scenarios("attack,node\n1,007\n", network)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("attack,node\n", {}, "no rows"),
        ("west,a\neast,c\n", {}, "'west', 'a' holds the attacks"),
        ("attack,town\nwest,a\n", {}, "pass node= its name"),
        ("west,b\nattack,node\nwest,a\n", {}, "line 1: this looks like data"),
        ("attack,node\nwest,a\n,b\n", {}, "line 3: column 'attack' is empty; name an attack"),
        ("attack,node\nwest,z\n", {}, "line 2: node 'z' is not in the network"),
        ("attack,node,value\nwest,a,1\nwest,b,\n", {}, "line 3: node 'b' has no number"),
        ("attack,node,value\nwest,a,-1\n", {}, "line 2: node 'a' has value -1"),
        ("attack,node,value\nwest,a,much\n", {}, "line 2: .*not a number"),
        ("attack;node;value\nwest;a;1.200\n", {}, "pass decimal="),
        ("attack,node,value\nwest,a,1\nwest,a,2\n", {}, "line 3: .* on line 2 too"),
        ("attack,node,Thresholds\nwest,a,1\n", {}, "'Thresholds' comes close"),
        ("attack,node,prob\nwest,a,1\n", {}, "pass probability='prob'"),
        ("attack,node,probability\nwest,a,1\nwest,b,2\n", {}, "line 3: .* but 1 on line 2"),
        ("attack,node,probability\nwest,a,1\neast,b,\n", {}, "line 3: attack 'east' has no num"),
        ("attack,node,probability\nwest,a,0\n", {}, "storms.csv: the probabilities are all 0"),
        (PLAIN, {"probabilities": {"west": 1, "east": 1}}, "has probabilities too"),
        (PLAIN, {"value": "cost"}, "no column has that name"),
        (PLAIN, {"value": 1}, "pass the name of a column"),
        (PLAIN, {"attack": "node"}, "name one column"),
        (PLAIN, {"sheet": "Storms"}, "no workbook"),
    ],
)
def test_faulty_tables(scenarios, text, options, message):
    with pytest.raises(InputError, match=message):
        scenarios(text, **options)


def test_a_frame_and_a_workbook(tmp_path):
    (tmp_path / "storms.csv").write_text(PLAIN)
    frame = pd.read_csv(tmp_path / "storms.csv")
    check(read_scenarios(LINE, frame))
    check(read_scenarios(LINE, frame.set_index(["attack", "node"])))
    with pd.ExcelWriter(tmp_path / "all.xlsx") as book:
        LINE.edges_frame().to_excel(book, sheet_name="Roads", index=False)
        frame.to_excel(book, sheet_name="Storms", index=False)
    check(read_scenarios(LINE, tmp_path / "all.xlsx"))
    with pytest.raises(InputError, match="the scenarios frame, row 1: node 'c' has no number"):
        read_scenarios(LINE, frame.assign(threshold=[1, None, 2]))


def test_a_table_given_to_game_points_here():
    for table in ("storms.csv", pd.DataFrame({"attack": ["west"], "node": ["a"]})):
        with pytest.raises(InputError, match="read_scenarios"):
            Game(LINE, attacks=table)


def test_two_columns_that_may_name_the_attacks(scenarios):
    text = "scenario,scenario id,node\nwind,1,a\nwind,2,b\n"
    assert list(scenarios(text, attack="scenario id").attacks) == [1, 2]
    assert list(scenarios(text.replace("wind,2", "hail,2")).attacks) == ["wind", "hail"]


def test_probabilities_that_leave_something_out(scenarios):
    text = "attack,node,threshold,probability\nwest,a,2,0.125\neast,c,3,0.25\n"
    with pytest.raises(InputError, match=r"sum to 0.375.*no node, with the probability 0.625"):
        scenarios(text)
    game = scenarios(text + "still,,,0.625\n")
    assert (game.attacks["still"], game.probabilities["west"]) == (set(), 0.125)
    assert len(scenarios("attack,node,probability\nx,a,0.33\ny,b,0.33\nz,c,0.33\n").attacks) == 3


@pytest.mark.parametrize("attacks", [{"still": [], "x": ["a"], "y": ["c"], "z": []}, {"still": []}])
@pytest.mark.parametrize("objective", ["worst", "expected"])
def test_an_attack_that_hits_nothing_is_solved_and_saved(tmp_path, attacks, objective):
    # A budget of 8 reaches no threshold, so every hit node falls.
    result = dca.solve(Game(LINE, attacks=attacks), 8, objective=objective)
    losses = [7 * len(nodes) for nodes in attacks.values()]
    assert (result.loss, result.status) == (max(losses), "optimal")
    assert result.expected_loss == sum(losses) / len(losses)
    dca.save(result, tmp_path / "plan.json")
    loaded = dca.load(tmp_path / "plan.json")
    assert loaded.strategy.game.attacks["still"] == set()
    assert dca.verify(loaded.strategy.game, loaded.strategy, 8) == max(losses)


WIDE = "scenario,c,a,b,probability\nwest,0,1.5,3,0.75\neast,2,,0,0.25\n"


@pytest.mark.parametrize(
    "content",
    [
        WIDE,
        WIDE.replace("scenario", ""),
        WIDE.replace("scenario", "Storm"),
        "Demand\n\n" + WIDE.replace(",", ";").replace(".", ","),
    ],
)
def test_wide_tables(scenarios, content):
    check(scenarios(content))


def test_wide_frames_and_sheets(tmp_path):
    frame = pd.read_csv(io.StringIO(WIDE))
    check(read_scenarios(LINE, frame))
    check(read_scenarios(LINE, frame.set_index("scenario").rename_axis(None)))
    with pd.ExcelWriter(tmp_path / "all.xlsx") as book:
        LINE.edges_frame().to_excel(book, sheet_name="Roads", index=False)
        frame.to_excel(book, sheet_name="Demand")
    check(read_scenarios(LINE, tmp_path / "all.xlsx"))
    numbered = Network.from_networkx(nx.path_graph(2))
    game = read_scenarios(numbered, pd.DataFrame([[0, 5], [0, 0]]))
    assert dict(game.thresholds) == {0: {1: 5}, 1: {}}


def test_a_wide_table_of_demand_gives_the_values_too(scenarios):
    game = scenarios("storm,a,b,c\nwest,5,2,0\n", value=True, partial=True)
    assert game.values["west"] == game.thresholds["west"] == {"a": 5, "b": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("attack,node\nwest,a\nwest,\n", "line 3: column 'node' is empty"),
        ("attack,node,threshold\nwest,a,1\neast,,4\n", "line 3: column 'node' is empty"),
        ("attack,node,probability\nwest,a,1\nTotal,,1\n", "line 3: 'Total' looks like"),
        ('attack,node\nwest,"a, c"\n', "line 2: the cell 'a, c' lists several nodes"),
        ("event,a,b\nx,1,2\nx,3,4\n", "line 3: attack 'x' is already on line 2"),
        ("event,a,a\nx,1,2\n", "node 'a' has two columns"),
        ("event,a,b\nx,1,2\ny,3,-4\n", "line 3: node 'b' has threshold -4"),
        ("event,a,b\nx,1,2\ny,3,lots\n", "line 3: node 'b' has threshold 'lots'"),
        ("event,a,b\nx,0,2\ny,3,NA\n", "line 3: node 'b' has no number"),
        ("aa,b,c\n5,1,2\n", "pass attack='aa'"),
    ],
)
def test_faulty_calm_and_wide_tables(scenarios, text, message):
    with pytest.raises(InputError, match=message):
        scenarios(text)


def test_merged_cells_and_other_sheets(tmp_path):
    frame = pd.read_csv(io.StringIO(PLAIN)).iloc[[0, 2, 1]].set_index(["attack", "node"])
    frame.to_excel(tmp_path / "merged.xlsx")
    check(read_scenarios(LINE, tmp_path / "merged.xlsx"))
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        frame[["threshold"]].to_excel(book, sheet_name="Storms")
        pd.Series({"west": 3, "east": 1}, name="rate").to_excel(book, sheet_name="Odds")
    with pytest.raises(InputError, match="on sheet 'Odds' are not read"):
        read_scenarios(LINE, tmp_path / "two.xlsx")
    check(read_scenarios(LINE, tmp_path / "two.xlsx", probabilities={"west": 3, "east": 1}))


def test_partial_losses_count_the_unmet_demand(scenarios):
    game = scenarios("attack,node,threshold,value\nwest,a,4,4\nwest,c,2,2\n", partial=True)
    assert (game.partial, scenarios(PLAIN).partial) == (True, False)
    assert dca.Strategy(game, {"a": 3}).losses == {"west": 3}
    with pytest.raises(InputError, match="partial is 'yes'"):
        scenarios(PLAIN, partial="yes")


def test_numbers_are_left_aside_when_asked(scenarios):
    text = "attack,node,threshold,lat,return_period\nwest,a,2,50,10\neast,c,3,51,100\n"
    assert scenarios(text, probability=False).probabilities == {"west": 0.5, "east": 0.5}
    assert scenarios("event,a,b,year\nx,2,0,1999\n", probability=False).thresholds["x"] == {"a": 2}
    assert scenarios("a,b,c\n1,0,1\n", threshold=True).thresholds[0] == {"a": 1, "c": 1}
    assert scenarios("attack,node\nx,a\nx,A\n").attacks["x"] == {"a"}


def test_columns_as_r_respells_them(scenarios):
    network = Network.from_networkx(nx.path_graph([7, "St. Ives"]))
    assert scenarios('"X7" "St..Ives"\n"gale" 4 2\n', network).thresholds["gale"] == {
        7: 4,
        "St. Ives": 2,
    }
