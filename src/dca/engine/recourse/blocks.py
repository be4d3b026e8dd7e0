"""Dealing attacks into blocks, and sharing the blocks among threads."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

# A block of attacks has at least so many arcs, and so many for each node, since it has a sum of its
# own. Larger blocks share the work less evenly, and hear of the clock later.
_BLOCK_ARCS, _BLOCK_PER_NODE, _BLOCKS, _MOST_BLOCK_ARCS = 40_000, 8, 24, 3_000_000


def blocks_of(arcs: np.ndarray, nodes: int, most: float = _MOST_BLOCK_ARCS) -> list[slice]:
    """Stretches of attacks with about equally many `arcs`."""
    reached = np.cumsum(arcs)
    if not len(arcs) or reached[-1] <= _BLOCK_ARCS:
        return [slice(0, len(arcs))]
    size = max(_BLOCK_ARCS, _BLOCK_PER_NODE * nodes, min(reached[-1] / _BLOCKS, most))
    ends = np.unique(np.searchsorted(reached, np.arange(size, reached[-1], size)) + 1).tolist()
    ends = [end for end in ends if end < len(arcs)]
    return list(map(slice, [0, *ends], [*ends, len(arcs)]))


def shared(job: Callable[[int, int], None], count: int, threads: int) -> None:
    """Call `job(number, thread)` for each number below `count`. Thread 0 is the caller's."""
    numbers, ended = iter(range(count)), threading.Event()

    def work(thread: int) -> None:
        try:
            for number in numbers:
                if ended.is_set():
                    break
                job(number, thread)
        except BaseException:
            ended.set()
            raise

    if (threads := min(threads, count)) <= 1:
        return work(0)
    with ThreadPoolExecutor(threads - 1, "dca-pass") as pool:
        others = [pool.submit(work, thread) for thread in range(1, threads)]
        work(0)
        for other in others:
            other.result()


def by_block(
    add: Callable[[slice, int, np.ndarray], None],
    blocks: list[slice],
    width: int,
    threads: int,
    check: Callable[[], object] = bool,
) -> np.ndarray:
    """A row for each block, with what `add(block, thread, sums)` adds to it after a `check`.

    The blocks are fixed, so the threads change no digit of a row, nor of the rows' sum.
    """
    sums = np.zeros((len(blocks), width))

    def job(number: int, thread: int) -> None:
        check()
        add(blocks[number], thread, sums[number])

    shared(job, len(blocks), threads)
    return sums
