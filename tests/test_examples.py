"""Every script and notebook in examples/ runs, and gives the right answers."""

import json
import re
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import dca

EXAMPLES = Path(__file__).parents[1] / "examples"
EXTRAS = ("matplotlib",)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a script in this process, which saves a start-up, and returns what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")

    def run(script, *arguments):
        monkeypatch.setattr(sys, "argv", [script, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / script), run_name="__main__")
        return capsys.readouterr().out

    return run


@pytest.fixture
def no_extras(monkeypatch):
    for name in [*EXTRAS, *(name for name in sys.modules if name.startswith(EXTRAS))]:
        monkeypatch.setitem(sys.modules, name, None)


def test_every_example_has_a_test():
    source = Path(__file__).read_text(encoding="utf-8")
    names = [path.name for path in EXAMPLES.iterdir() if path.suffix in (".py", ".ipynb")]
    assert [name for name in names if f'"{name}"' not in source] == []


def test_quickstart(run, no_extras):
    printed = run("quickstart.py")
    assert "optimal, loss 69, lower bound 69" in printed
    assert "thresholds of 587 and the budget is 518.5" in printed
    assert printed.endswith("Verified from the transfers: loss 69\n")


def test_towns(run, tmp_path):
    plt = pytest.importorskip("matplotlib.pyplot")
    printed = run("towns.py", "--picture", "towns.png")
    stocks = [float(crates) for crates in re.findall(r"([\d.]+) +needs", printed)]
    assert len(stocks) == 30
    assert sum(stocks) <= 2400 + 30 * 0.05  # each is printed to a tenth
    losses = re.findall(r"([\d,]+) people go without", printed)
    assert losses == ["14,000", "12,000", "11,000", "7,000", "0"]
    assert "takes 2,766.0 crates, or 3,780.0 if none can be moved" in printed
    assert plt.imread(tmp_path / "towns.png").std() > 0
    assert (tmp_path / "towns.png").stat().st_size < 120_000
    plt.close("all")


def test_relief(run, no_extras):
    printed = run("relief.py")
    rows = re.findall(r"^  (?:spread|least) \w+ +([\d.]+) +([\d.]+) +[\d.]+$", printed, re.M)
    means, tails = ([float(cell) for cell in column] for column in zip(*rows, strict=True))
    assert means[1] == 11.05 < means[2] < means[0]
    assert tails[2] == 44.7 < tails[1] < tails[0]
    assert "No plan's mean is below 11.05 (optimal)" in printed
    # The loss is the unmet demand, so the spreadsheet alone gives the share that is met.
    cells = re.findall(r",(\d+)", (EXAMPLES / "data" / "storms.csv").read_text(encoding="utf-8"))
    assert re.search(rf"need met +{1 - 11.05 * 60 / sum(map(int, cells)):.1%}", printed)


def test_relief_picture(run, tmp_path):
    plt = pytest.importorskip("matplotlib.pyplot")
    run("relief.py", "--picture", "relief.png")
    assert plt.imread(tmp_path / "relief.png").std() > 0
    plt.close("all")


def test_few_depots(run, no_extras):
    printed = run("few_depots.py")
    rows = re.findall(r"^ +\d +([\d.]+) .*%  (.+)$", printed, re.M)
    assert [float(loss) for loss, _ in rows] == [345.4, 325.9, 307.2, 300.9]
    assert [len(sites.split(",")) for _, sites in rows] == [1, 2, 3, 4]
    assert "It costs 414.7, and none costs less than 414.7." in printed
    assert re.search(r"in all +414.7", printed)
    assert "That plan opens Cannery, Quarry, Sawmill, and costs 421.0." in printed
    assert "the plan saves 320 a storm" in printed
    assert printed.endswith("Verdict: move the stock.\n")


def test_few_depots_picture(run, tmp_path):
    plt = pytest.importorskip("matplotlib.pyplot")
    run("few_depots.py", "--picture", "depots.png")
    assert plt.imread(tmp_path / "depots.png").std() > 0
    plt.close("all")


def tables_of(printed):
    """The first cell of each row, by table and row."""
    return [
        dict(re.findall(r"^\| ([^|]+) \| ([^|]+) \|", table, re.MULTILINE))
        for table in printed.split("###")[1:]
    ]


def test_paper_tables_on_rand(run, no_extras):
    printed = run("paper_tables.py", "--instances", "rand", "--milp-limit", 0.1)
    budgets, losses, times = tables_of(printed)
    assert budgets == {"Without transfers": "1,037 (1,037)", "With transfers": "587 (587)"}
    assert list(losses) == ["Greedy", "Greedy-R", "BA(eps)", "BA(eps,tau)", "Exact"]
    assert losses["Exact"] == "69 (69)"
    assert 69 <= int(losses["BA(eps,tau)"].removesuffix(" (107)")) <= 107
    assert re.fullmatch(r"hit the 0.1 s limit at gap .*% \(4,637\)", times["MILP, no pruning"])
    assert float(times["Exact, default method"]) > 0


@pytest.fixture
def data(tmp_path):
    """Two cities that both fly to a third, in the place of the air network."""
    folder = tmp_path / "data" / "instances" / "usair"
    folder.mkdir(parents=True)
    (folder / "nodes.csv").write_text("id,threshold,value\na,2,2\nb,2,2\nhub,2,2\n")
    (folder / "edges.csv").write_text("source,target,weight\na,hub,1\nb,hub,1\n")
    return tmp_path / "data"


@pytest.mark.parametrize("subfolder", ["", "instances"])
def test_paper_tables_on_a_folder(run, data, subfolder):
    printed = run("paper_tables.py", "--data", data / subfolder, "--instances", "usair")
    budgets, losses, times = tables_of(printed)
    assert budgets["With transfers"] == "4 (340)"  # read as undirected, it would be 6
    assert losses["Exact"] == "2 (170.3)"
    assert re.fullmatch(r"[\d.]+ \(2,920\)", times["MILP, pruning"])
    assert "not comparable" in printed


def test_paper_tables_say_when_a_program_is_refused(run, data, monkeypatch):
    solve = dca.solve

    def refusing(game, budget, **options):
        if options.get("prune") is False:
            raise dca.TooLargeError("too large")
        return solve(game, budget, **options)

    monkeypatch.setattr(dca, "solve", refusing)
    *_, times = tables_of(run("paper_tables.py", "--data", data, "--instances", "usair"))
    assert times["MILP, no pruning"] == "refused as too large (10,686)"


def test_paper_tables_name_missing_data(run, data):
    with pytest.raises(SystemExit, match="pass --data FOLDER"):
        run("paper_tables.py", "--instances", "usair")
    with pytest.raises(SystemExit, match="facebook-600"):
        run("paper_tables.py", "--data", data)


@pytest.mark.slow
def test_cluster_sweep(tmp_path):
    # In a process of its own, since the workers import the main script.
    command = [sys.executable, EXAMPLES / "cluster_sweep.py", "--folder", "study"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert "Sweep of 24 runs" in done.stdout
    assert len(list((tmp_path / "study" / "runs").glob("*.json"))) == 24
    rows = re.findall(r"^(\S.*?) +([\d.]+) +([\d.]+)$", done.stdout.split("\n\n")[-1], re.M)
    means = {name: [float(loss) for loss in losses] for name, *losses in rows}
    for share in (0, 1):
        heuristic = min(means["BA(0.5)"][share], means["Greedy-R"][share])
        assert 0 < means["LP bound"][share] <= means["optimum"][share] <= heuristic


@pytest.fixture
def refresh():
    for module in ("ipykernel", "matplotlib", "nbclient"):
        pytest.importorskip(module)
    return SimpleNamespace(**runpy.run_path(str(EXAMPLES / "tools" / "refresh_notebooks.py")))


def kinds_of_output(cells):
    """For each cell, whether it shows a picture, and whether it shows anything else."""
    return [
        {"image/png" in output.get("data", {}) for output in cell.get("outputs", [])}
        for cell in cells
    ]


@pytest.fixture
def execute(refresh, tmp_path, monkeypatch):
    """Runs a notebook afresh, and returns the value of an expression at its end."""
    for variable in ("JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)

    def execute(name, expression):
        notebook = refresh.nbformat.read(EXAMPLES / name, as_version=4)
        stored = kinds_of_output(notebook.cells)
        last = refresh.nbformat.v4.new_code_cell(f"import json; print(json.dumps({expression}))")
        notebook.cells.append(last)
        refresh.execute(notebook)
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        assert [output.text for output in outputs if output.get("name") == "stderr"] == []
        fresh = kinds_of_output(notebook.cells[:-1])
        assert all(old <= new for old, new in zip(stored, fresh, strict=True))
        return json.loads("".join(output.text for output in last.outputs))

    return execute


@pytest.mark.slow
def test_tour(execute):
    """The numbers are those that its text gives."""
    solved, curve, certified, enough, ahead = execute(
        "tour.ipynb",
        """[
            [(r.loss, r.status) for r in (result, whole, plan)],
            curve.losses,
            [point.certified and point.status == "optimal" for point in curve],
            min(run.budget for run in table if run.loss == 0),
            [a.loss < min(b.loss, c.loss) / 2 for a, b, c in zip(*[iter(table)] * 3)],
        ]""",
    )
    assert solved == [[9_000, "optimal"], [9_000, "optimal"], [12_000, "optimal"]]
    assert curve == [12_000, 11_000, 7_000, 0]
    assert all(certified) and all(ahead) and enough == 2300


@pytest.mark.slow
def test_outbreak(execute):
    """The numbers are those that its text gives."""
    status, means, ahead, limit, trade, served, passed_over = execute(
        "outbreak.ipynb",
        """[
            plan.status,
            [comparison["plan"].value, min(comparison[rule].value for rule in rules)],
            [bool(comparison[rule].difference_interval[0] > 0) for rule in rules],
            validation.limit / validation.value,
            [(row.value, sum(row.losses.values())) for row in tails.values()],
            briefing.share_served,
            int(briefing.to_pandas().eval("chance_short == chance_hit").sum()),
        ]""",
    )
    assert status == "optimal" and all(ahead) and limit < 0.02
    assert means == pytest.approx([10.6, 12.9], abs=0.07)
    (tail, mean), blend, alone = trade
    assert [blend[0] / tail, alone[0] / tail] == pytest.approx([0.97, 0.97], abs=0.01)
    assert blend[1] / mean < 1.02 and alone[1] / mean > 1.1
    assert served == pytest.approx(2 / 3, abs=0.01) and 50 <= passed_over < 60


def test_refreshing_drops_progress_bars_and_refuses_warnings(refresh):
    v4 = refresh.nbformat.v4
    bar = "\rloss 3 |##  | 2 of 60 s\r          \r"
    outputs = [v4.new_output("stream", text=text) for text in (bar, bar + "done\n")]
    notebook = v4.new_notebook(cells=[v4.new_code_cell(outputs=outputs, metadata={"took": 3})])
    refresh.tidy(notebook)
    (cell,) = notebook.cells
    assert ([output.text for output in cell.outputs], cell.metadata) == (["done\n"], {})
    cell.outputs.append(v4.new_output("stream", name="stderr", text="UserWarning: odd"))
    with pytest.raises(SystemExit, match="UserWarning: odd"):
        refresh.tidy(notebook)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.ipynb")), ids=lambda path: path.name)
def test_notebooks_are_stored_with_their_outputs(path):
    """If this fails, run `python examples/tools/refresh_notebooks.py`."""
    assert path.stat().st_size < 400_000
    notebook = json.loads(path.read_bytes())
    assert notebook["metadata"].keys() == {"kernelspec", "language_info"}
    assert notebook["metadata"]["language_info"] == {"name": "python"}
    assert not any(cell["metadata"] for cell in notebook["cells"])
    imports, *cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == list(range(2, len(cells) + 2))
    assert all(kinds_of_output(cells)) and {True} in kinds_of_output(cells)
    for output in (output for cell in (imports, *cells) for output in cell["outputs"]):
        assert output["output_type"] != "error" and output.get("name") != "stderr"
        text = "".join(output.get("text") or output["data"]["text/plain"])
        assert not re.search(r"Warning|Empty DataFrame|[Cc]ompil|\r|/\w+/\w+|:\\", text)
