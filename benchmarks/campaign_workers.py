"""Play games in worker processes, and replace a worker whose call hangs or crashes."""

import time
from collections.abc import Callable, Iterable, Iterator
from multiprocessing import get_context
from multiprocessing.connection import Connection, wait

from campaign_judge import Fault
from campaign_trial import Report, play
from random_games import RandomGame

import dca

HANG = 30.0  # Seconds after which a call is taken never to return.
STARTUP = 600.0  # Seconds for a worker to import the library and compile its kernels.

Player = Callable[[int, Callable[[str], None]], Report]


def load_kernels() -> None:
    """Before the first game, since it is no game's overrun."""
    for features in ([], ["partial"], ["partial", "max_sites"], ["partial", "transfer_cost"]):
        case = RandomGame(0, features)
        dca.solve(case.game, case.budget, time_limit=1)


def serve(pipe: Connection, player: Player, prepare: Callable[[], object]) -> None:
    """For each seed that arrives, send the text of each call as it begins, and then the report."""
    prepare()
    while True:
        seed = pipe.recv()
        pipe.send("setup")
        pipe.send(player(seed, pipe.send))


class Worker:
    """A process, the game and the call that it is in, and when it must next be heard from."""

    def __init__(self, player: Player, prepare: Callable[[], object], seed: int) -> None:
        context = get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=serve, args=(theirs, player, prepare))
        self.process.start()
        theirs.close()
        self.call, self.deadline = "startup", time.monotonic() + STARTUP
        self.begin(seed)

    def begin(self, seed: int) -> None:
        self.seed = seed
        self.pipe.send(seed)

    def report(self, hang: float) -> Report | None:
        """The game's report if it has ended, in whatever way."""
        try:
            while self.pipe.poll():
                message, self.deadline = self.pipe.recv(), time.monotonic() + hang
                if isinstance(message, Report):
                    return message
                self.call = message
        except (EOFError, OSError):
            self.process.join(hang)
            return self.fail("crash", f"the process ended with status {self.process.exitcode}")
        if time.monotonic() > self.deadline:
            return self.fail("hang", f"no answer in {hang:g} s")
        return None

    def fail(self, kind: str, detail: str) -> Report:
        self.stop()
        return Report(faults=[Fault(self.seed, kind, self.call, detail)])

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def reports(
    seeds: Iterable[int],
    workers: int = 1,
    hang: float = HANG,
    player: Player = play,
    prepare: Callable[[], object] = load_kernels,
) -> Iterator[Report]:
    """A report for each seed, in the order in which the games end."""
    waiting = iter(seeds)
    busy = [Worker(player, prepare, seed) for _, seed in zip(range(workers), waiting, strict=False)]
    try:
        while busy:
            soonest = min(worker.deadline for worker in busy)
            wait([worker.pipe for worker in busy], max(0, soonest - time.monotonic()))
            for worker in list(busy):
                if (report := worker.report(hang)) is None:
                    continue
                seed = next(waiting, None)
                if seed is not None and not worker.pipe.closed:
                    worker.begin(seed)
                else:
                    worker.stop()
                    busy.remove(worker)
                    if seed is not None:
                        busy.append(Worker(player, prepare, seed))
                yield report
    finally:
        for worker in busy:
            worker.stop()
