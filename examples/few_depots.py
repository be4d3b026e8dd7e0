"""Which depots do I open, how much goes in each, and is that better than today's stock?

Four spreadsheets in data/ give the driving hours from eight depots to 30 towns, the tonnes of water
that the towns need in 60 storms, and the depots and towns themselves. All the numbers are invented.
Every cost is in tonne-hours: a tonne that is driven for an hour costs 1.

    python examples/few_depots.py                       # needs no extra
    python examples/few_depots.py --picture depots.png  # needs the extra `plot`
"""

import argparse
from pathlib import Path
from typing import Any

import dca

DATA = Path(__file__).parent / "data"
TONNES = 200
SHORTAGE = 48  # a tonne that never arrives is as bad as one that takes two days
DEADLINE = 4  # hours
TODAY = {"Harbour": 120, "Quarry": 80}


def build_game(**rules: Any) -> dca.Game:
    return dca.Game.from_tables(
        DATA / "hours.csv",
        DATA / "storms.csv",
        DATA / "depots.csv",
        places=DATA / "towns.csv",
        shortage_cost=SHORTAGE,
        deadline=DEADLINE,
        **rules,
    )


def names(strategy: dca.Strategy) -> str:
    return ", ".join(sorted(strategy.sites))


def what_each_depot_buys() -> None:
    """Leave the rent aside, to see what one more depot is worth."""
    print("depots  mean loss   saves  hours  need met  sites")
    before = None
    for count in (1, 2, 3, 4):
        game = build_game(max_sites=count, opening_cost=0)
        result = dca.solve(game, TONNES, objective="expected")
        briefing = result.briefing()
        saves = "" if before is None else f"{before - result.value:.1f}"
        print(
            f"{count:6}  {result.value:9.1f}  {saves:>6}  {briefing.delivery_cost:5.1f}  "
            f"{briefing.share_served:8.1%}  {names(result.strategy)}"
        )
        before = result.value


def with_a_rule_of_our_own(game: dca.Game) -> dca.Strategy:
    """`dca` has no rule that ties one depot to another, so the game goes to PuLP and gains one."""
    model = dca.to_pulp(game, TONNES, objective="expected")
    model.problem += model.opened["Barracks"] + model.opened["Sawmill"] <= 1
    model.solve()
    return model.strategy()


def verdict_on_today(game: dca.Game) -> None:
    """The plan was fitted to these storms, so score each of them by a plan that has not seen it."""
    table = dca.cross_validate(game, TONNES, against={"today": TODAY}, progress=False)
    print(f"\nToday's stock is at {' and '.join(TODAY)}.\n\n{table}\n")
    today = table["today"]
    low, high = today.difference_interval
    print(
        f"On storms that it has not seen, the plan saves {today.difference:.0f} a storm, and with "
        f"95% confidence {low:.0f} to {high:.0f}."
    )
    advice = {"worse": "move the stock", "better": "keep today's stock"}
    print(f"Verdict: {advice.get(today.verdict, 'these storms cannot tell which is better')}.")


def draw(result: dca.Result, path: Path) -> None:
    """Save a map of the depots beside a map of the deliveries in the worst storm."""
    import matplotlib.pyplot as plt

    figure, (stocks, storm) = plt.subplots(1, 2, figsize=(12, 5.6), layout="constrained")
    dca.plotting.plot_allocation(result, amounts=True, ax=stocks)
    dca.plotting.plot_attack(result, ax=storm)
    figure.savefig(path, dpi=140, format="png")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--picture", type=Path, metavar="FILE", help="also save the maps as a PNG")
    picture = parser.parse_args().picture

    what_each_depot_buys()

    game = build_game(opening_cost="rent")
    result = dca.solve(game, TONNES, objective="expected")
    print(f"\nWith the rent, the best plan opens {names(result.strategy)}.")
    print(f"It costs {result.value:.1f}, and none costs less than {result.lower_bound:.1f}.\n")
    print(result.briefing())

    strategy = with_a_rule_of_our_own(game)
    dca.verify(game, strategy, TONNES)
    value = strategy.opening_cost + strategy.expected_loss
    print("\nOne flood could cut off both the barracks and the sawmill, so we open at most one.")
    print(f"That plan opens {names(strategy)}, and costs {value:.1f}.")

    verdict_on_today(game)

    if picture:
        draw(result, picture)


if __name__ == "__main__":
    main()
