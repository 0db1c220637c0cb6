"""The order in which a study's points run."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass, replace

from quasihole.jobs.execute import Job
from quasihole.study.workers import Outcome, Workers

_WATCH_SECONDS = 0.1


@dataclass(frozen=True)
class Task:
    """A point that is still to be computed."""

    index: int
    job: Job
    memory: float
    basis: str
    """Points with the same one share their fixed points. Empty if there is nothing to share."""
    near: str | None = None
    alone: bool = False


def run_tasks(tasks: list[Task], workers: Workers) -> Iterator[tuple[Task, Outcome]]:
    """Yield each task as it ends.

    One task of each basis runs first. The others then find its fixed points in the cache, on the
    same worker if the workers share none.
    """
    ready: deque[Task] = deque()
    followers: dict[str, list[Task]] = {}
    for task in tasks:
        if task.basis in followers:
            followers[task.basis].append(task)
        else:
            ready.append(task)
            followers.update({task.basis: []} if task.basis else {})
    running: dict[Future[Outcome], Task] = {}
    while ready or running:
        while ready and _fits(ready[0], list(running.values()), workers):
            task = ready.popleft()
            running[workers.submit(task.job, task.near)] = task
        workers.watch()
        for future in wait(running, _WATCH_SECONDS, FIRST_COMPLETED).done:
            task = running.pop(future)
            try:
                outcome = future.result()
            except BrokenExecutor:
                if not task.alone:  # A dying worker takes the whole pool down: find the culprit.
                    ready.appendleft(replace(task, alone=True))
                    continue
                outcome = Outcome(
                    failure="Its worker died, perhaps out of memory. Lower the level."
                )
            except Exception as error:  # One point's fault must not stop the rest.
                outcome = Outcome(failure=f"{type(error).__name__}: {error}")
            waiting = followers.pop(task.basis, [])
            ready.extendleft(replace(each, near=outcome.worker) for each in reversed(waiting))
            yield task, outcome


def _fits(task: Task, running: list[Task], workers: Workers) -> bool:
    if not running:
        return True  # A task too large even alone is refused by its own check.
    together = [task, *running]
    if len(together) > workers.slots or any(each.alone for each in together):
        return False
    return sum(each.memory for each in together) <= workers.memory
