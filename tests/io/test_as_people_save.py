"""Each kind of table reads alike, however it was saved."""

import csv
import re

import pandas as pd
import pytest

import dca

ROADS = pd.DataFrame(
    {
        "from": ["Oban", "Le Puy", "Zürich"],
        "to": ["Le Puy", "Zürich", "Ely"],
        "weight": [0.5, 0.07, 1],
    }
)
TOWNS = pd.DataFrame(
    {
        "id": ["Ely", "Oban", "Le Puy", "Zürich"],
        "threshold": [0.25, 3, 1250.5, 8],
        "value": [9, 0, 4, 6],
    }
)
LONG = pd.DataFrame(
    {
        "scenario": ["high tide", "high tide", "gale"],
        "node": ["Oban", "Le Puy", "Ely"],
        "threshold": [2.5, 40, 7],
        "probability": [0.75, 0.75, 0.25],
    }
)
WIDE = pd.DataFrame(
    {
        "scenario": ["high tide", "gale"],
        "Oban": [2.5, None],
        "Le Puy": [40, None],
        "Ely": [None, 7],
        "probability": [0.75, 0.25],
    }
)
NETWORK = dca.Network.from_pandas(ROADS)
STORMS = (
    {"high tide": {"Oban": 2.5, "Le Puy": 40}, "gale": {"Ely": 7}},
    {"high tide": 0.75, "gale": 0.25},
)


def plain(frame, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)


def percent(frame):
    shares = [name for name in frame if name in ("weight", "probability")]
    return plain(frame.assign(**{name: frame[name].map("{:.0%}".format) for name in shares}))


def as_r(frame, sep, corner):
    """As write.table and write.csv do: quoted words, NA for no number, and row names from 1."""

    def cell(entry):
        return f'"{entry}"' if isinstance(entry, str) else "NA" if pd.isna(entry) else f"{entry:g}"

    rows = [[*corner, *frame], *([str(i), *row] for i, row in enumerate(frame.values, 1))]
    return "".join(sep.join(map(cell, row)) + "\n" for row in rows)


SAVED = {
    "commas": plain,
    "tabs": lambda frame: plain(frame, sep="\t"),
    "bars": lambda frame: plain(frame, sep="|"),
    "decimal commas": lambda frame: plain(frame, sep=";", decimal=","),
    "quoted decimal commas": lambda frame: plain(frame, decimal=","),
    "percentages": percent,
    "upper case": lambda frame: plain(frame.rename(columns=str.upper)),
    "spaces": lambda frame: plain(frame).replace(",", " ,  ").replace("\n", " \n"),
    "all quoted": lambda frame: plain(frame, quoting=csv.QUOTE_ALL),
    "empty rows": lambda frame: plain(frame).replace("\n", "\n\n,,\n   \n"),
    "a title": lambda frame: "Our survey, from May to June\nExported,2026\n\n" + plain(frame),
    "a title, semicolons": lambda frame: "Survey, draft;;\n;;\n" + plain(frame, sep=";"),
    "comments": lambda frame: "# a note\n" + plain(frame) + '# 5" of rain, or more\n',
    "a margin": lambda frame: re.sub(r"(?m)^(.+)$", r",\1,", plain(frame)),
    "other order": lambda frame: plain(frame.iloc[:, ::-1]),
    "pandas": lambda frame: frame.to_csv(),
    "R's write.csv": lambda frame: as_r(frame, ",", [""]),
    "R's write.table": lambda frame: as_r(frame, " ", []),
    "R, without quotes": lambda frame: as_r(frame, "\t", []).replace('"', ""),
}


@pytest.fixture(params=[*SAVED, "workbook"])
def save(request, tmp_path):
    def save(frame):
        if request.param == "workbook":
            frame.to_excel(path := tmp_path / "table.xlsx", startrow=2, startcol=1)
        else:
            (path := tmp_path / "table").write_bytes(SAVED[request.param](frame).encode())
        return path

    return save


def test_edges(save):
    assert dca.read_network(save(ROADS)).weights == {(u, v): w for u, v, w in ROADS.values}


def test_nodes(save, tmp_path):
    ROADS.to_csv(tmp_path / "roads.csv", index=False)
    network = dca.read_network(tmp_path / "roads.csv", save(TOWNS))
    assert network.nodes_frame().values.tolist() == TOWNS.values.tolist()


@pytest.mark.parametrize("table", [LONG, WIDE], ids=["long", "wide"])
def test_scenarios(save, table):
    game = dca.read_scenarios(NETWORK, save(table))
    assert (dict(game.thresholds), game.probabilities) == STORMS
