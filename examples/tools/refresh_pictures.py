"""Draw the pictures in docs/images afresh. It needs the extra `dev`.

python examples/tools/refresh_pictures.py
"""

import contextlib
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
from refresh_notebooks import with_palette

import dca
from dca.plotting.style import BLUE, GREY, ORANGE, VERMILION

ROOT = Path(__file__).resolve().parents[2]


def draw_the_model(path: str) -> None:
    """The steps of the game in docs/model.md, for one allocation and one attack."""
    line = dca.Network.from_networkx(nx.path_graph("abcde"), threshold=2, value=5, weight=0.5)
    game, held = dca.Game(line, k=1), {"a": 0, "b": 3, "c": 0, "d": 2, "e": 1}
    response = dca.reallocate(game, held, attack="b")
    hit, x = game.attacks["b"], {node: i for i, node in enumerate(held)}
    power = dict(held)
    for (sender, receiver), amount in response.transfers.items():
        power[sender], power[receiver] = power[sender] - amount, power[receiver] + amount
    fates = {node: BLUE if node in response.defended else VERMILION for node in hit}
    steps = [
        ("1. The defender places 6 units", held, {}),
        (f"2. The attack on {response.attack} spreads one hop", held, dict.fromkeys(hit, ORANGE)),
        (f"3. After the transfers, the loss is {response.loss:g}", power, fates),
    ]
    words = {ORANGE: "hit", BLUE: "defended", VERMILION: "lost"}

    figure, axes = plt.subplots(3, figsize=(6, 4.4), layout="constrained")
    for ax, (title, amounts, colors) in zip(axes, steps, strict=True):
        ax.plot([0, 4], [0, 0], color=GREY, zorder=0)
        for node, amount in amounts.items():
            color = colors.get(node, GREY)
            ax.scatter(x[node], 0, s=700, color="white", edgecolors=color, linewidths=3)
            ax.text(x[node], 0, f"{amount:.2g}", ha="center", va="center", size="large")
            name = f"{node}: {words[color]}" if node in colors else node
            ax.text(x[node], -0.62, name, ha="center", va="top")
        ax.set(xlim=(-0.4, 4.4), ylim=(-1.1, 0.9))
        ax.set_title(title, loc="left", size="medium", weight="bold")
        ax.set_axis_off()
    for (sender, receiver), amount in response.transfers.items():
        bend = f"arc3,rad={0.35 * (x[sender] - x[receiver])}"
        arrow = {"arrowstyle": "-|>", "connectionstyle": bend, "shrinkA": 16, "shrinkB": 16}
        axes[2].annotate("", (x[receiver], 0), (x[sender], 0), arrowprops=arrow | {"color": "k"})
        axes[2].text((x[sender] + x[receiver]) / 2, 0.58, f"sends {amount:.2g}", ha="center")
    figure.supxlabel(
        "Each node needs 2 and is worth 5. Each edge has the weight 0.5.", size="medium"
    )
    figure.savefig(path, dpi=130)


def main() -> None:
    plt.switch_backend("agg")
    page = (ROOT / "docs" / "plots.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "examples" / "data", "examples/data")
        draw_the_model("model.png")
        exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
        depots = [sys.executable, ROOT / "examples" / "few_depots.py", "--picture", "depots.png"]
        subprocess.run(depots, check=True, stdout=subprocess.DEVNULL)
        for path in Path().glob("*.png"):
            (ROOT / "docs" / "images" / path.name).write_bytes(with_palette(path.read_bytes()))


if __name__ == "__main__":
    main()
