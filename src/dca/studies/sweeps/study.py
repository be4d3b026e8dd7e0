"""Games × budgets × algorithms × seeds, as one table."""

import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from dca.common import checks
from dca.common.display import counted
from dca.common.warning import warn
from dca.engine.progress_bar import tally
from dca.errors import InputError
from dca.model.game import Game
from dca.model.result import Status
from dca.studies.baseline import baseline
from dca.studies.sweeps import dispatch, identity, instances, packing
from dca.studies.sweeps.competitors import Algorithm, resolve
from dca.studies.sweeps.earlier_keys import EarlierKeys
from dca.studies.sweeps.folder import Folder
from dca.studies.sweeps.job import FAILED, INTERRUPTED, Job, Report
from dca.studies.sweeps.listening import Heard
from dca.studies.sweeps.rows import Run, Sweep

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

    Parameters
    ----------
    games : Game, list or mapping
        A mapping names the games. Otherwise their positions do.
    budgets : number, list or mapping
        For every game, or by the game's name.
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
        Keeps each finished run, and gives it back to any sweep that asks for the same one.
    progress : bool, optional
        Whether to show a progress bar. By default, only terminals and notebooks get one.
    **options
        Such as `time_limit` (for each run with its checks), `gap`, `solver`, `threads`,
        `objective` and `max_loss`. Each goes to the algorithms that take it, unless a
        `functools.partial` has fixed it.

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
    points = instances.points(games, budgets, shares)
    seeds = [checks.count(seed, "an entry of seeds") for seed in instances.listed(seeds, "seeds")]
    chosen, executor = resolve(algorithms, options), dispatch.as_executor(executor)
    progress = None if progress is None else checks.flag(progress, "progress")
    store = None if folder is None else Folder(folder)
    cells = list(_cells(points, chosen, seeds, store))
    ledger = _Ledger(cells, store)
    jobs = ledger.jobs_left()

    def deliver(key: str, report: Report) -> None:
        ledger.enter(key, report)
        count(report.status == FAILED)

    with tally(progress, len(ledger.reports), len(jobs)) as count, suppress(KeyboardInterrupt):
        if executor is None:
            dispatch.run_here(jobs, deliver)
        else:
            dispatch.run_on(executor, jobs, deliver)
    table = Sweep(_row(cell, ledger.reports.get(cell.key, INTERRUPTED)) for cell in cells)
    for category, message in _notices(table, ledger.reports.values()):
        warn(message, category)
    return table


class _Cell(NamedTuple):
    """A place in the table. Places with the same key share a run."""

    key: str
    point: instances.Point
    algorithm: Algorithm
    seed: int


def _cells(
    points: list[instances.Point],
    algorithms: list[Algorithm],
    seeds: list[int],
    folder: Folder | None,
) -> Iterator[_Cell]:
    """The table's places. Only a folder needs keys that mean the same in another process."""
    games, lasting = {point.game: point.name for point in points}, folder is not None
    earlier = None if folder is None else EarlierKeys(folder)
    game_keys = _game_keys(games) if lasting else {game: str(id(game)) for game in games}
    algorithm_keys = [_algorithm_key(each) if lasting else each.name for each in algorithms]
    for point in points:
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


class _Ledger:
    """The report of each run that has ended, in this call or an earlier one."""

    def __init__(self, cells: list[_Cell], folder: Folder | None) -> None:
        self._folder = folder
        self._cells = {cell.key: cell for cell in cells}
        self._jobs: dict[str, Job] = {}
        self._fault = ""
        self.reports: dict[str, Report] = {}

    def jobs_left(self) -> dict[str, Job]:
        """Take up what the folder holds, and return the rest."""
        folder = self._folder
        for key, (_, point, algorithm, seed) in self._cells.items():
            job = Job(point.game, point.budget, algorithm, seed, folder is not None)
            if folder is not None and (report := folder.find(key, job)) is not None:
                self.reports[key] = report
            else:
                self._jobs[key] = job
        if folder is not None and self._jobs:
            folder.prepare()
        if folder is not None and folder.damaged:
            runs = counted(len(folder.damaged), "run")
            warn(
                f"the folder has damaged or missing files for {runs}, which will be done again; "
                f"the first is {folder.damaged[0]!r}",
            )
        return self._jobs

    def enter(self, key: str, report: Report) -> None:
        """Note how a run ended."""
        if self._folder is not None and report.finished:
            name, job = self._cells[key].point.name, self._jobs[key]
            try:
                report = self._folder.keep(key, name, job, report)
            except InputError as error:
                report = self._unkept(report, error)
        self.reports[key] = report

    def _unkept(self, report: Report, error: InputError) -> Report:
        """A run that could not be written stays in memory."""
        self._fault = self._fault or (
            f"the folder could not keep every run, so some are only in this table: {error}"
        )
        source = None if report.packed is None else partial(packing.restore, report.packed)
        heard: Heard = [*report.warnings, (UserWarning, self._fault)]
        return replace(report, source=source, packed=None, warnings=heard)


def _row(cell: _Cell, report: Report) -> Run:
    return Run(
        game=cell.point.name,
        budget=cell.point.budget,
        share=cell.point.share,
        algorithm=cell.algorithm.name,
        seed=cell.seed,
        status=report.status,
        loss=report.loss,
        lower_bound=report.lower_bound,
        runtime=report.runtime,
        spent=report.spent,
        certified=report.certified,
        objective=None if report.loss is None else report.objective,
        expected_loss=report.expected_loss,
        max_loss=report.max_loss,
        error=report.error,
        traceback=report.traceback,
        reused=report.reused,
        _source=report.source,
        _value=report.value,
    )


def _notices(table: Sweep, reports: Iterable[Report]) -> Iterator[tuple[type[Warning], str]]:
    """Each warning of the runs once, and then the sweep's own."""
    yield from dict.fromkeys(heard for report in reports for heard in report.warnings)
    total = counted(len(table), "run")
    if errors := [run.error for run in table if run.error]:
        yield UserWarning, f"{len(errors):,} of {total} had an error, the first: {errors[0]}"
    if stopped := sum(run.status == Status.INTERRUPTED for run in table):
        yield UserWarning, f"the sweep was interrupted, with {stopped:,} of {total} unfinished"
