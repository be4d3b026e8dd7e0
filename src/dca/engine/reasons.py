"""Why a bound holds, in words."""

from dca.common.display import counted, number
from dca.engine.presolve import PresolvedGame
from dca.model.result import SOLVERS_WORD


def withdrawn(claimed: float, confirmed: float) -> str:
    """The bound that is left when prices fail the exact check."""
    return (
        f"Prices seemed to prove a bound of {number(claimed)}, but the exact check confirmed only "
        f"{number(confirmed)}."
    )


def one_attack(game: PresolvedGame, attack: int, budget: float, bound: float) -> str:
    """The knapsack bound on the loss."""
    return (
        f"{_reach(game, attack)} and the budget is {number(budget)}, so it takes a value of at "
        f"least {number(bound * game.value_unit)} whatever the strategy."
    )


def one_attack_needs(game: PresolvedGame, attack: int, bound: float) -> str:
    """The knapsack bound on the budget."""
    return (
        f"{_reach(game, attack)} and the target is missed unless at least "
        f"{number(bound * game.resource_unit)} of them is met."
    )


def minimums(game: PresolvedGame, total: float) -> str:
    """The bound on the budget that needs no attack."""
    return f"The minimums alone take {number(total * game.resource_unit)}."


def relaxation(bound: float) -> str:
    """The bound of a linear program."""
    return (
        f"The bound of {number(bound)} comes from the linear relaxation, in which a node may be "
        "defended in part."
    )


def search(bound: float, attacks: int) -> str:
    """The bound of a solver's branch and bound."""
    return (
        f"The bound of {number(bound)} {SOLVERS_WORD} of a mixed-integer program "
        f"over {counted(attacks, 'attack')}."
    )


def priced(bound: float, attacks: int, branched: bool) -> str:
    """The bound of prices, alone or at the leaves of a branch and bound."""
    cases = ", case by case" if branched else ""
    return (
        f"The bound of {number(bound)} comes from prices on the nodes of "
        f"{counted(attacks, 'attack')}{cases}: they weigh what must be delivered against what a "
        "unit of resource can deliver."
    )


def linear_program(bound: float) -> str:
    """The least budget for given sets."""
    return (
        f"A linear program shows that it takes at least {number(bound)} to defend the hit nodes "
        "that are each worth more than the target."
    )


def not_every_node(bound: float) -> str:
    """The bound when the nodes that must be defended leave no choice."""
    return (
        f"A linear program shows that the budget cannot defend every hit node worth "
        f"{number(bound)} or more."
    )


def fixed_allocation(bound: float, searched: bool) -> str:
    """The bound on the responses to a given allocation."""
    reason = (
        f"that {SOLVERS_WORD}"
        if searched
        else "the resource within reach cannot defend a more valuable set of its nodes"
    )
    return f"Under this allocation some attack takes at least {number(bound)}: {reason}."


def _reach(game: PresolvedGame, attack: int) -> str:
    given, origin = game.view, game.origins[attack]
    name = f"{'' if game.original.k is None else 'on '}{given.attacks[origin]!r}"
    at_stake = game.costs[attack] * game.resource_unit
    worthless = len(game.needy(origin).nodes) > game.sizes[attack]
    whole = " in whole units" if given.unit else ""
    aside = ", not counting nodes of value 0," if worthless else ""
    return f"The attack {name} reaches thresholds of {number(at_stake)}{whole}{aside}"
