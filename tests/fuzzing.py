"""Damaged copies of good files. For a long run: ``python tests/fuzzing.py SECONDS [SEED]``."""

import copy
import faulthandler
import gzip
import io
import itertools
import json
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from pathlib import Path

import networkx as nx
import openpyxl

import dca

SAVED = Path(__file__).parent / "io" / "saving" / "saved"

TABLES = {
    "a.csv": 'Roads\n\nFrom,To,Weight,Type\na,b,0.5,Directed\nb,"c, d",25%,Undirected\n',
    "b.csv": "sep=;\nsource;target;weight;km\n1;2;0,5;1.200,5\n2;3;1;7\n",
    "c.txt": "% asym\n# a note\n1 2 0.5\n2 3 1\n3 1 0.25\n1 4 1\n",
    "d.txt": "1 2 {'weight': np.float64(0.5)}\n2 3 {'weight': 1, 'k': [1, 2]}\n",
    "e.csv": ",a,b,c\na,0,0.5,0\nb,0.5,0,1\nc,0,1,0\n",
    "f.txt": "1 0.5 0\n0.5 1 1\n0 1 1\n",
    "g.tsv": "From Bus\tTo Bus\tlength\n1\t2\t3\n2\t3\t4\n",
    "h.csv": "1,2,3\n2,3\n3,4\n4\n",
    "i.txt": "4 3\n0 1\n1 2\n2 3\n",
    "j.csv": 'node,neighbours\na,"b, c"\nb,c\nc,\n',
    "k.csv": "Trips\n,1,2,3,Total\n1,0,0.5,0,0.5\n2,0.5,-,1,1.5\n3,0,1,0,1\nTotal,0.5,1.5,1,3\n",
    "l.csv": "0,1,2\n0,1,0\n1,0,1\n0,1,0\n",
    "m.dat": "20 7 9\n40 7 8\n60 8 9\n",
    "n.csv": "a;b;c\na;0;1;\nb;1;0;1\nc;;1;0\n",
    "o.csv": "0,1\nP,Q\nQ,R\n",
    "p.csv": ",1,2\n1,3,5\n2,5,3\n",
}
GRAPHS = {
    "a.tntp": "<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 2\n<ORIGINAL HEADER>~\tfrom\tto\tc\t;\n"
    "<END OF METADATA>\n\n~\tinit_node\tterm_node\tweight\t;\n\t1\t2\t0.5\t;\n\t2\t3\t1\t;\n",
    "a.paj": '*Network n\n*Vertices 3\n1 "a" 0.1 0.2 box\n2 "b"\n3 "c"\n*Arcs\n1: 1 2 0.5 c Blue\n'
    "*Edgeslist\n2 3 1\n*Matrix\n0 0 0\n0 0 0\n0 0 0\n*Vector value\n*Vertices 3\n1\n2\n3\n",
    "a.mtx": "%%MatrixMarket matrix coordinate real general\n% n\n3 3 2\n1 2 0.5\n2 3 1\n",
    "b.mtx": "%%MatrixMarket matrix array real symmetric\n2 2\n0\n0.5\n0\n",
    "a.gal": "0 3 map KEY\n1 1\n2\n2 2\n1 3\n3 1\n2\n",
    "a.sif": "a pp b c\nb pd c\nd\n",
    "a.adjlist": "#\n# GMT\n#\n1 2 3\n2 3\n3\n",
    "d3.json": '{"nodes":[{"name":"a","index":0},{"name":"b","index":1}],'
    '"links":[{"source":0,"target":1,"weight":"0.5"}]}',
}
NODE_TABLES = [
    "id,threshold,value\n1,2,3\n2,1,1\n3,1,0\n4,1,1\n0,1,1\n",
    'name;km;threshold\na;1,5;2\nb;2;1\nc;3;1\nd;1;1\n"c, d";1;1\n',
]
SCENARIOS = [
    "attack,node,threshold,value,probability\nx,1,2,3,0.5\nx,2,1,1,\ny,3,1,1,0.5\n",
    "Needs\nstorm;1;2;3\nx;2,5;;1\ny;0;4;1\nz;1;1;7\n",
    ",1,2,3,probability\nx,yes,no,yes,3\ny,no,no,yes,1\n",
]
OPTIONS = [
    *({"directed": True}, {"directed": False}, {"normalize": True}, {"parallel": "sum"}),
    *({"source": 0, "target": 1}, {"source": 2, "target": 0}, {"source": "from", "target": "to"}),
    *({"weight": "km"}, {"weight": 0.5}, {"threshold": "km"}, {"id": "name"}, {"decimal": ","}),
    *({"encoding": "cp1252"}, {"encoding": "utf-16"}),
    *({"layout": layout} for layout in ("edges", "matrix", "adjacency")),
    *({"header": True}, {"header": False}),
]
WORDS = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#%&'*,-.:;<>[\\]{|}~\x85\xa0\xe9\xff"),
    *(word.encode() for word in ("", "0", "-1", "1e999", "1e308", "1e-320", "nan", "inf", "null")),
    *(word.encode() for word in ("²", "٣", "\u2028", "\x1c", "\\ud800", "&#0;", "1,5", "True")),
    *(b"9" * digits for digits in (4, 19, 350, 5000)),
    b"[" * 2000,
]
VALUES = [
    *(None, True, False, 0, 1, 2, -1, 0.5, 1e308, 5e-324, 1e-300, 2**31, 2**63, 10**400, "", "a"),
    *("expected", "\ud800", [], [0], [[]], [None], {}, {"like": 0}, {"attack": 0, "node": 0}),
    *({"float": "nan"}, {"float": "inf"}, {"decimal": "sNaN"}, {"tuple": [[]]}, {"set": [1]}),
    *({"array": ["int8", [2], [1, 300]]}, {"array": ["int8", [2], [1, 3]]}, {"fraction": [1, 0]}),
    *({"dict": [[[], 1]]}, {"timedelta": [1e300]}, {"datetime64": "NaT"}, {"int": "9" * 4000}),
]


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def network_files():
    """A small good file of each format, by name."""
    graph = nx.DiGraph(node_default={"value": 2.0})
    graph.add_nodes_from((i, {"name": name, "threshold": 2.0}) for i, name in enumerate("abc", 1))
    graph.add_edges_from([(1, 2), (2, 3)], weight=0.5, km="1.250")
    gexf = re.sub(r"(?s)<meta.*</meta>", "", "\n".join(nx.generate_gexf(graph)))  # has the date
    texts = TABLES | GRAPHS | {"a.gexf": gexf, "a.json": json.dumps(nx.node_link_data(graph))}
    texts["a.graphml"] = "\n".join(nx.generate_graphml(graph.copy()))
    texts["a.gml"] = "\n".join(nx.generate_gml(graph))
    return {name: text.encode() for name, text in texts.items()}


def workbook_parts():
    """The parts of an xlsx file."""
    book = openpyxl.Workbook()
    for row in (["from", "to", "weight"], [1, 2, 0.5], [2, "a", 1]):
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as archive:
        return {part: archive.read(part) for part in archive.namelist()}


def damaged(content, rng):
    """The bytes after a few slips, each to a byte, a word or a line."""
    for _ in range(rng.choice([1, 1, 2, 4])):
        parts = re.findall(
            rng.choice([rb"(?s).", rb"[\w.]+|\W", rb"[\w.]+|\W", rb".*\n|.+"]), content
        )
        if not parts:
            break
        i, j = rng.randrange(len(parts)), rng.randrange(len(parts))
        word = rng.choice([rng.choice(WORDS), rng.choice(WORDS), parts[j], rng.randbytes(1)])
        slips = [[word], [word], [word, parts[i]], [], [parts[i]] * 2]
        if rng.random() < 0.05:
            del parts[i:]
        else:
            parts[i : i + 1] = rng.choice(slips)
        content = b"".join(parts)
    return content


def edited(content, rng):
    """The JSON with a few values replaced, nudged, repeated or removed."""
    document = json.loads(content)
    for _ in range(rng.choice([1, 1, 2, 3])):
        spots, owners = [], [document]
        for owner in owners:
            for key in owner if isinstance(owner, dict) else range(len(owner)):
                spots.append((owner, key))
                owners += [owner[key]] * isinstance(owner[key], (dict, list))
        if not spots:
            break
        (owner, key), (other, other_key) = rng.choice(spots), rng.choice(spots)
        kind = rng.randrange(6)
        if kind == 0:
            del owner[key]
        elif kind == 1 and isinstance(owner, list):
            owner.insert(key, copy.deepcopy(owner[key]))
        elif kind < 3 and type(owner[key]) in (int, float) and abs(owner[key]) < 1e100:
            owner[key] = owner[key] * rng.choice([1, 2, 10**15, 1e-15]) + rng.choice([0, 1, -1])
        else:
            owner[key] = copy.deepcopy(other[other_key] if kind == 3 else rng.choice(VALUES))
    return json.dumps(document).encode()


class Trials:
    """Each method writes one damaged file into a folder, and gives the call that reads it."""

    def __init__(self, folder):
        self.folder = folder
        self.files, self.parts = network_files(), workbook_parts()
        self.saved = [path.read_bytes() for path in sorted(SAVED.glob("*.json"))]
        self.path = dca.Network.from_networkx(nx.path_graph([1, 2, 3]))

    def write(self, name, content):
        (self.folder / name).write_bytes(content)
        return self.folder / name

    def network(self, rng):
        name, content = rng.choice([*self.files.items()])
        options = {
            k: v for o in rng.sample(OPTIONS, rng.choice([0, 0, 1, 2])) for k, v in o.items()
        }
        kind = rng.random()
        if kind < 0.2:
            table = rng.choice(NODE_TABLES).encode()
            options["nodes"] = self.write("nodes", rng.choice([table, damaged(table, rng)]))
            content = rng.choice([content, damaged(content, rng)])
        elif kind < 0.24:
            content = rng.choice([gzip.compress(content, mtime=0), zipped({name: content})])
            name, content = name + ".zip", damaged(content, rng)
        elif kind < 0.26:
            part = rng.choice([part for part in self.parts if re.search("sheet|book|shared", part)])
            content = zipped(self.parts | {part: damaged(self.parts[part], rng)})
        elif kind < 0.8 and name.endswith(".json"):
            content = edited(content, rng)
        else:
            content = damaged(content, rng)
        path = self.write(name, content)
        return lambda: dca.read_network(path, **options).to_networkx()

    def scenarios(self, rng):
        path = self.write("scenarios", damaged(rng.choice(SCENARIOS).encode(), rng))
        return lambda: dca.read_scenarios(self.path, path)

    def result(self, rng):
        content = rng.choice(self.saved)
        content = edited(content, rng) if rng.random() < 0.75 else damaged(content, rng)
        if rng.random() < 0.03:
            content = damaged(gzip.compress(content, mtime=0), rng)
        path = self.write("result.json", content)
        return lambda: repr(dca.load(path))

    def passes(self, kind, seed):
        """Whether the file of this seed is read. Any error but a refusal is raised."""
        call = getattr(self, kind)(random.Random(seed))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore" if kind == "result" else "error")
            warnings.simplefilter("error", RuntimeWarning)
            try:
                call()
            except dca.DcaError:
                return False
        return True


def main(seconds, first_seed=0):
    end, seen = time.process_time() + seconds, set()
    with tempfile.TemporaryDirectory() as folder:
        trials = Trials(Path(folder))
        for seed in itertools.count(first_seed):
            for kind in ["network", "result"] + ["scenarios"] * (seed % 2 == 0):
                faulthandler.dump_traceback_later(30, exit=True)  # shows where it hangs
                try:
                    trials.passes(kind, seed)
                except Exception as error:
                    place = str(traceback.extract_tb(error.__traceback__)[-2:])
                    if place not in seen:
                        seen.add(place)
                        print(
                            f"{kind}, seed {seed}:\n{traceback.format_exc(-4)[-1500:]}", flush=True
                        )
            if time.process_time() > end:
                break
    print(f"seeds {first_seed} to {seed}: {len(seen)} kinds of failure")
    return bool(seen)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
