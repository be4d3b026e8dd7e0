"""Games × budgets × algorithms × seeds, as one table."""

import os
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from dca.common import checks
from dca.common.display import counted
from dca.common.warning import warn
from dca.engine.progress_bar import tally
from dca.errors import InputError
from dca.model.certificate import stored_limit
from dca.model.game import Game
from dca.model.result import Status
from dca.studies.baseline import baseline
from dca.studies.sweeps import dispatch, identity
from dca.studies.sweeps.arguments import (
    Algorithm,
    GameAtBudget,
    checked_algorithms,
    games_at_budgets,
    listed,
)
from dca.studies.sweeps.earlier_keys import EarlierKeys
from dca.studies.sweeps.folder import Folder, unpack
from dca.studies.sweeps.job import FAILED, INTERRUPTED, Job, Report
from dca.studies.sweeps.rows import Run, Source, Sweep

_Amounts = float | Iterable[float]
_Choice = str | Callable[..., Any]


def sweep(
    games: Game | Iterable[Game] | Mapping[Any, Game],
    budgets: _Amounts | Mapping[Any, _Amounts] | None = None,
    *,
    shares: _Amounts | Mapping[Any, _Amounts] | None = None,
    algorithms: _Choice | Iterable[_Choice] | Mapping[str, _Choice] = "solve",
    seeds: int | Iterable[int] = 0,
    executor: Any = None,
    folder: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Sweep:
    """Run every algorithm on every game, at every budget, with every seed.

    A run that fails is a row with its error. Ctrl-C ends the sweep, which returns what is
    finished, and the other rows as "interrupted". One warning tells of each.

    An allocation or a `Strategy` has no bound, so its row is "heuristic" with the bound 0. An
    allocation's value is that of `evaluate`, but an attack that cannot move the value gets only a
    quick response. For the least `expected_loss`, pass ``objective="expected"``.

    Parameters
    ----------
    games : Game, list or mapping
        A mapping names the games. Otherwise their positions do.
    budgets : number, list or mapping
        For every game, or by the game's name. ``math.inf`` sets no limit.
    shares : number, list or mapping
        In place of `budgets`: shares of the total threshold of each game's network, from 0 to 1.
    algorithms : name, function, list or mapping
        "solve", "milp", "bicriteria", "greedy", "greedy-r", "relax"; a rule of `baseline`,
        which is "even", "degree" or "exposure"; or a function ``f(game, budget)`` that returns
        an allocation, a `Strategy` or a result, which is verified against the run's game and
        budget. A mapping names them.
    seeds : int or list
        The seeds themselves. An algorithm that takes no `seed` runs once, and that run fills the
        row of each seed.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to run. It is left open. By default the runs take turns in this thread.
    folder : str or path, optional
        Keeps each finished run, and gives it back to any sweep that asks for the same one. Omitting
        an option differs from passing its default. A result too large to save keeps its numbers.
    progress : bool, optional
        Whether to show a progress bar. By default, only terminals and notebooks get one.
    **options
        Such as `time_limit` (for each run), `gap`, `solver`, `threads`,
        `objective` and `max_loss`. Each goes to the algorithms that take it, unless a
        `functools.partial` has fixed it. The baselines ignore `max_loss`.

    Notes
    -----
    `time_limit` also covers scoring, verifying and saving an answer, which may end half a second
    late. On a large game the algorithm therefore gets a shorter limit, but at least half of yours.
    If time runs out in scoring, the row has the responses found so far, and no folder keeps it. If
    it runs out in verifying, the row is "failed". If it runs out in saving, the row's `error` says
    so. Without a limit, these checks of your own function's answer get 60 s.

    Returns
    -------
    Sweep
        A tuple of `Run`, in the order given, with the seed changing fastest.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(3)), k=1)
    >>> table = dca.sweep({"path": game}, [1, 2], algorithms=["solve", "greedy"])
    >>> [(run.budget, run.algorithm, run.loss) for run in table]
    [(1.0, 'solve', 2.0), (1.0, 'greedy', 2.0), (2.0, 'solve', 1.0), (2.0, 'greedy', 1.0)]
    """
    grid = games_at_budgets(games, budgets, shares)
    seeds = [checks.count(seed, "an entry of seeds") for seed in listed(seeds, "seeds")]
    chosen, executor = checked_algorithms(algorithms, options), dispatch.as_executor(executor)
    progress = None if progress is None else checks.flag(progress, "progress")
    store = None if folder is None else Folder(folder)
    cells = list(_cells(grid, chosen, seeds, store))
    runs = {cell.key: cell for cell in cells}
    reports = {} if store is None else _stored_reports(store, runs)
    jobs = {key: cell.job(store is not None) for key, cell in runs.items() if key not in reports}
    unkept: list[InputError] = []

    def deliver(key: str, report: Report) -> None:
        if store is not None and report.finished:
            source: Source
            try:
                source = store.keep(key, runs[key].about(), report.summary, report.packed)
            except InputError as error:  # the run stays in memory
                unkept.append(error)
                source = None if report.packed is None else partial(unpack, report.packed)
            report = report._replace(source=source or report.source, packed=None)
        reports[key] = report
        count(report.status == FAILED)

    with tally(progress, "sweep", len(reports), len(jobs)) as count, suppress(KeyboardInterrupt):
        if executor is None:
            dispatch.run_here(jobs, deliver)
        else:
            dispatch.run_on(executor, jobs, deliver)
    table = Sweep(cell.row(reports.get(cell.key, INTERRUPTED)) for cell in cells)
    _warn_once(table, reports.values(), unkept)
    return table


class _Cell(NamedTuple):
    """A place in the table. Places with the same key share a run."""

    key: str
    point: GameAtBudget
    algorithm: Algorithm
    seed: int

    def job(self, pack: bool) -> Job:
        return Job(self.point.game, self.point.budget, self.algorithm, self.seed, pack)

    def about(self) -> dict[str, Any]:
        """What a folder's record tells a reader of the run."""
        algorithm = self.algorithm
        return {
            "game": str(self.point.name),
            "budget": stored_limit(self.point.budget),
            "algorithm": algorithm.name,
            "seed": self.seed if algorithm.takes("seed") else None,
            "options": {option: checks.shown(raw) for option, raw in algorithm.options.items()},
        }

    def row(self, report: Report) -> Run:
        return Run(
            game=self.point.name,
            budget=self.point.budget,
            share=self.point.share,
            algorithm=self.algorithm.name,
            seed=self.seed,
            **vars(report.summary),
            traceback=report.traceback,
            reused=report.reused,
            _source=report.source,
        )


def _cells(
    grid: list[GameAtBudget],
    algorithms: list[Algorithm],
    seeds: list[int],
    folder: Folder | None,
) -> Iterator[_Cell]:
    """The table's places. Only a folder needs keys that mean the same in another process."""
    games, lasting = {point.game: point.name for point in grid}, folder is not None
    earlier = None if folder is None else EarlierKeys(folder)
    game_keys = _game_keys(games) if lasting else {game: str(id(game)) for game in games}
    algorithm_keys = [_algorithm_key(each) if lasting else each.name for each in algorithms]
    for point in grid:
        for algorithm, algorithm_key in zip(algorithms, algorithm_keys, strict=True):
            for seed in seeds:
                run = point.budget, algorithm_key, seed if algorithm.takes("seed") else None
                key = identity.digest((game_keys[point.game], *run))
                # A user's function may read the attributes, in which the earlier game differs.
                if earlier is not None and (algorithm.built_in or algorithm.function is baseline):
                    key = earlier.instead_of(key, point.game, run)
                yield _Cell(key, point, algorithm, seed)


def _game_keys(games: Mapping[Game, Hashable]) -> dict[Game, str]:
    keys, left_out = {}, []
    for game, name in games.items():
        try:
            keys[game], lost = identity.game_digest(game)
        except InputError as error:
            raise InputError(f"games[{name!r}] cannot be kept in a folder: {error}") from error
        left_out += lost
    if left_out:
        warn(
            f"the folder leaves out {', '.join(list(dict.fromkeys(left_out))[:5])}; to keep an "
            "attribute, convert it to numbers, strings or lists",
        )
    return keys


def _algorithm_key(algorithm: Algorithm) -> str:
    idle = ("callback", "progress") if algorithm.built_in else ("progress",)
    options = sorted(pair for pair in algorithm.options.items() if pair[0] not in idle)
    try:
        return identity.digest((algorithm.name, algorithm.function, options))
    except RecursionError:
        raise InputError(
            f"the algorithm {algorithm.name!r} refers to data nested too deeply for a folder to "
            "notice a change in it; build that data inside the function"
        ) from None


def _stored_reports(folder: Folder, keys: Collection[str]) -> dict[str, Report]:
    """The runs that the folder holds. If any is left to do, the folder is made ready for it."""
    reports = {}
    for key in keys:
        if (found := folder.find(key)) is not None:
            summary, source = found
            reports[key] = Report(summary, source=source, reused=True)
    if len(reports) < len(keys):
        folder.prepare()
    if folder.damaged:
        warn(
            f"the folder has damaged or missing files for {counted(len(folder.damaged), 'run')}, "
            f"which will be done again; the first is {folder.damaged[0]!r}",
        )
    if folder.unverified:
        warn(
            f"the folder has {counted(folder.unverified, 'run')} of dca 0.1.0, which verified no "
            "answer, so each shows as 'heuristic' with the bound 0; use a new folder to repeat them"
        )
    return reports


def _warn_once(table: Sweep, reports: Iterable[Report], unkept: list[InputError]) -> None:
    """Each warning of the runs once, and then the sweep's own."""
    for category, message in dict.fromkeys(held for report in reports for held in report.warnings):
        warn(message, category)
    if unkept:
        warn(f"the folder could not keep every run, so some are only in this table: {unkept[0]}")
    total = counted(len(table), "run")
    if errors := [run.error for run in table if run.error]:
        warn(f"{len(errors):,} of {total} had an error, the first: {errors[0]}")
    if stopped := sum(run.status == Status.INTERRUPTED for run in table):
        warn(f"the sweep was interrupted, with {stopped:,} of {total} unfinished")
