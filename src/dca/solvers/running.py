"""How a solver runs, so that the clock and Ctrl-C can end it: in a thread, or in a process.

A library that hears a request to stop runs `in_thread`. A command, such as CBC, goes through
`run_command`, which asks it to stop and then kills it. A library that may not hear runs `in_child`,
which makes a command of it.
"""

import math
import os
import pickle
import secrets
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from subprocess import Popen
from typing import IO

import numpy as np

from dca.common.process import python_command, started
from dca.errors import DcaError, SolverError
from dca.solvers.adapter import DoubtfulAnswer
from dca.solvers.program import Program
from dca.solvers.protocol import Options, Solution, SolverStatus
from dca.solvers.watch import Listener

Run = Callable[[Program, Options, Listener, bool], Solution]

POLL_SECONDS = 0.02

GRACE_SECONDS = 0.6
"""How long a process that was asked to stop has to hand in its answer."""

TRIAL_SECONDS = 0.8
"""How long a solver may run in this process, where it might not hear a request to stop."""


def in_thread(
    work: Callable[[], object], listener: Listener, cancel: Callable[[], object] = lambda: None
) -> None:
    """Call `work` in a new thread, and return only once that thread has ended.

    `work` must end soon after `listener.stopped` is set or `cancel` is called.
    """
    done = threading.Event()
    errors: list[BaseException] = []

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    thread = threading.Thread(target=guarded, name="dca-solver")
    try:
        thread.start()
        while not done.wait(POLL_SECONDS) and not listener.poll():
            pass
    except BaseException as error:
        listener.stop(SolverStatus.INTERRUPTED)
        if not isinstance(error, KeyboardInterrupt):
            raise
    finally:
        # An event, because an interrupted `join` can mark a running thread as finished.
        while not done.is_set() and thread in threading.enumerate():
            try:
                cancel()
                done.wait(POLL_SECONDS)
            except KeyboardInterrupt:
                listener.stop(SolverStatus.INTERRUPTED)
        if done.is_set():
            thread.join()
    if errors:
        raise errors[0]


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder for one run's files. It is left behind if it cannot be removed."""
    # Ctrl-C may come at any step. So the name is known before the folder is made, which `mkdtemp`
    # does not allow, and the removal has a second try.
    try:
        folder = Path(tempfile.gettempdir(), f"dca-{secrets.token_hex(8)}")
        try:
            folder.mkdir(0o700)
            yield folder
            shutil.rmtree(folder, ignore_errors=True)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise SolverError(
            f"the solver cannot use its temporary files: {error}; set TMPDIR to a folder with room"
        ) from error


def run_command(
    command: Sequence[str], folder: Path, listener: Listener, cwd: Path | None = None
) -> tuple[int, list[str]]:
    """Run a command to its end, or until the listener says stop. Gives its exit code and output."""
    codes: list[int] = []
    lines: list[str] = []

    def read(output: IO[str], process: Popen[bytes]) -> int:
        with suppress(OSError):  # how a terminal reports its end
            for line in output:
                lines.append(line)
                listener.logged(line)
        return process.wait()

    def supervise() -> None:
        source, sink = _channel()
        with (
            open(source, encoding="ascii", errors="replace") as output,
            open(sink, "wb") as written,
            ThreadPoolExecutor(1, "dca-log") as pool,
            started(command, sink, folder, cwd) as process,
        ):
            written.close()
            ended = pool.submit(read, output, process)
            while wait([ended], POLL_SECONDS).not_done and not listener.stopped:
                pass
            if sys.platform != "win32":
                process.send_signal(signal.SIGINT)
            wait([ended], GRACE_SECONDS)
        codes.append(ended.result())

    try:
        in_thread(supervise, listener)  # where no Ctrl-C can make us lose track of the process
    except OSError as error:
        raise SolverError(f"cannot start {command[0]!r}: {error}; try another solver") from error
    if not codes:  # Ctrl-C came before the thread began
        raise KeyboardInterrupt
    return codes[0], lines


def _channel() -> tuple[int, int]:
    """A terminal where there is one, because C programs hold back what they print to a pipe."""
    if sys.platform != "win32":
        with suppress(OSError):
            return os.openpty()
    return os.pipe()


def after_trial(
    run: Run, program: Program, options: Options, listener: Listener, careful: bool
) -> Solution:
    """Try briefly in this process, so that quick programs do not pay for starting a child."""
    if listener.remaining() <= TRIAL_SECONDS:
        return run(program, options, listener, careful)
    listener.trial_end = time.monotonic() + TRIAL_SECONDS
    try:
        answer = run(program, options, listener, careful)
    finally:
        listener.trial_end = math.inf
    if answer.status is not SolverStatus.TIME_LIMIT or listener.poll():
        return answer
    if answer.values is not None:
        listener.found(answer.values)
    listener.proved(answer.bound)
    return in_child(run, program, options, listener, careful)


def in_child(
    run: Run, program: Program, options: Options, listener: Listener, careful: bool
) -> Solution:
    """Call `run` in a new interpreter. Its points and bounds go to a file, to outlast a kill."""
    if (command := python_command(_serve)) is None:
        return run(program, options, listener, careful)
    nameless = replace(program, column_names=None, row_names=None)
    job = run, nameless, options, careful, time.time() + listener.remaining()
    outcome: Solution | DcaError | None = None
    with scratch_folder() as folder, open(folder / "news", "w+b") as news:
        (folder / "job").write_bytes(pickle.dumps(job))
        code, lines = run_command(command, folder, listener)
        with suppress(EOFError, pickle.UnpicklingError):  # a kill may cut the last item short
            while True:
                item = pickle.load(news)
                if isinstance(item, np.ndarray):
                    listener.found(item)
                elif isinstance(item, float):
                    listener.proved(item)
                else:
                    outcome = item
    if isinstance(outcome, Solution):
        return outcome
    if stopped := listener.poll():
        return Solution(status=stopped)
    raise outcome or DoubtfulAnswer(
        f"the solver's process ended with code {code} ({last_words(lines)}); it may have run out "
        "of memory, so try a smaller program or another solver"
    )


def last_words(lines: list[str]) -> str:
    """The end of a command's output, for an error message."""
    words = " | ".join(filter(None, map(str.strip, lines[-3:])))
    return words.encode("ascii", "ignore").decode() or "no message"


class _Reporter(Listener):
    """The child's listener, which writes down what it hears."""

    def __init__(self, news: IO[bytes], time_limit: float) -> None:
        super().__init__(time_limit)
        self.news, self.bound = news, -math.inf

    def send(self, item: np.ndarray | float | Solution | DcaError) -> None:
        self.news.write(pickle.dumps(item))  # in one piece, since a solver has several threads
        self.news.flush()

    def found(self, values: np.ndarray) -> None:
        self.send(values)

    def proved(self, bound: float) -> None:
        if self.bound < bound < math.inf:
            self.bound = bound
            self.send(float(bound))

    def logged(self, text: str) -> None:
        print(text, end="", flush=True)


def _serve() -> None:
    """The child's whole life."""
    folder = Path(os.environ["TMPDIR"])
    run, program, options, careful, deadline = pickle.loads((folder / "job").read_bytes())
    with open(folder / "news", "ab") as news:
        reporter = _Reporter(news, deadline - time.time())
        signal.signal(signal.SIGINT, lambda *_: reporter.stop(SolverStatus.INTERRUPTED))
        try:
            reporter.send(run(program, options, reporter, careful))
        except DcaError as error:
            reporter.send(error)
