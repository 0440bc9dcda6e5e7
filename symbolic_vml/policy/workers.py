"""Where a job's chunks are computed: in this process, or on a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from symbolic_vml.policy.job import Job

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Scheduler = Any  # an address or a `distributed.Client`; None for this process


class Workers(Protocol):
    @property
    def threads(self) -> int:
        """How many threads work in all."""

    @property
    def threads_per_task(self) -> int: ...

    def map(self, task: Callable[[Job, Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        """The task's answer for each item, in order. Items are taken only as they are needed."""


@dataclass(frozen=True)
class Local:
    """One task at a time, which the engine shares among its threads."""

    job: Job

    @property
    def threads(self) -> int:
        return self.job.cores

    @property
    def threads_per_task(self) -> int:
        return self.threads

    def map(self, task: Callable[[Job, Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        return (task(self.job, item) for item in items)


def workers_for(job: Job, scheduler: Scheduler) -> AbstractContextManager[Workers]:
    if scheduler is None:
        return nullcontext(Local(job))
    from symbolic_vml.policy.cluster import connected

    return connected(job, scheduler)
