"""Running one job on several threads. Kernels release the GIL and share out their own blocks."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(64, available_cores()), thread_name_prefix="vml")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def run_together(
    job: Callable[[], None], threads: int, brief: bool, cancel: Callable[[], None]
) -> None:
    """The caller takes part only in a brief job: inside a kernel it cannot see Ctrl-C."""
    futures = [_pool().submit(job) for _ in range(threads - brief)]
    try:
        if brief:
            job()
        for future in futures:
            while not future.done():
                wait([future], timeout=0.2)  # on Windows, an endless wait hides Ctrl-C
            future.result()
    except BaseException:
        cancel()
        wait(futures)
        raise
