"""The paper's algorithms refuse the rules under which they have no meaning."""

from dca.errors import InputError
from dca.model.game import Game, rules_of


def refuse_depot_rules(game: Game, algorithm: str) -> None:
    """The paper's game has no sites, and its transfers are free."""
    refuse_rules(game, algorithm, ("max_sites", "opening_cost"), "it does not choose sites")
    refuse_rules(game, algorithm, ("transfer_cost",), "it takes every transfer to be free")


def refuse_rules(game: Game, algorithm: str, rules: tuple[str, ...], because: str) -> None:
    """Name those of the `rules` that the game has, if any."""
    if found := [f"{rule}=" for rule in rules_of(game) if rule in rules]:
        listed = " and ".join(found)
        raise InputError(
            f"{algorithm} cannot honour the game's {listed}, because {because}; "
            f"call solve, which honours every rule, or build the Game without {listed}"
        )
