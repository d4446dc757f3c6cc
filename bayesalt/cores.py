"""Blocks of NumPy work, shared among the processor's cores."""

import os
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

Block = TypeVar("Block")
Found = TypeVar("Found")
#: Python's own part of the work is not shared, so more threads would only wait for each other.
_MOST_THREADS = 4


def for_each(work: Callable[[Block], Found], blocks: Sequence[Block]) -> list[Found]:
    """The results in order. They do not depend on the number of cores."""
    quietly = np.errstate(all="ignore")(work)  # each thread has a setting of its own
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if (threads := min(cores or 1, _MOST_THREADS, len(blocks) // 2)) < 2:
        return [quietly(block) for block in blocks]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(quietly, blocks))
