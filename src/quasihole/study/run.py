"""Run a study: compute the points that are missing, and write the dataset."""

import contextlib
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from quasihole.driver.dry_run import end_any_dry_run
from quasihole.driver.notes import warn
from quasihole.driver.task import Plan
from quasihole.errors import InputError, QuasiholeError
from quasihole.io.record import Record, from_record, to_record
from quasihole.io.storage import load, save
from quasihole.io.sweep import Sweep
from quasihole.jobs.execute import Job
from quasihole.results.inputs import with_particles
from quasihole.runtime.files import PathLike, as_path, check_writable
from quasihole.runtime.memory import GIGABYTE
from quasihole.runtime.progress import report
from quasihole.runtime.progress_bars import progress_bars
from quasihole.states import checks
from quasihole.study.assemble import assemble
from quasihole.study.cluster import cluster_workers
from quasihole.study.description import Study, read_study
from quasihole.study.schedule import Point, run_points
from quasihole.study.store import Store
from quasihole.study.workers import local_workers


def run_study(
    path: PathLike,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Sweep:
    """Run or resume a study: one command, swept over some of its options.

    Each point is stored beside `out` as it ends, and is reused by later runs.

    Parameters
    ----------
    path : str or os.PathLike
        The study's TOML file.
    out : str or os.PathLike, optional
        Where to write the dataset. By default, the study's name with .nc.
    workers : int, optional
        The processes on this machine. By default, one for each core.
    scheduler : optional
        A Dask scheduler in their place: its address, its scheduler file, a cluster or a client.

    Returns
    -------
    Sweep
        The xarray `dataset`, the `counts` of points, any `failures`, and the points' warnings as
        `notes`. Those are also given as an `AccuracyWarning` each, for reused points too.

    Examples
    --------
    >>> import pathlib, quasihole as qh
    >>> lines = ['command = "ground"', 'state = "laughlin"', "level = 4"]
    >>> lines += ["[sweep]", "perimeter = [6, 7]"]
    >>> _ = pathlib.Path("study.toml").write_text("\\n".join(lines))
    >>> qh.run_study("study.toml", workers=1).dataset.entropy.shape
    (2,)
    """
    study, scheduler = read_study(path), None if scheduler == "" else scheduler
    target = as_path(path).with_suffix(".nc") if out is None else as_path(out)
    if workers is not None:
        workers = checks.whole_number(workers, "number of workers", 1, 4096)
        if scheduler is not None:
            raise InputError(
                "A scheduler brings its own workers. Give the workers or the scheduler."
            )
    _check_output(target)
    store, folder = Store(target.resolve()), as_path(path).parent
    end_any_dry_run(lambda: _plan_of(study, _Survey(study, folder, store)))
    with store.locked(), progress_bars(), contextlib.ExitStack() as stack:
        survey = _Survey(study, folder, store)
        points, jobs, pending, sharing = survey.points, survey.jobs, survey.pending, survey.sharing
        total, computed = math.prod(study.shape), 0

        pool = (
            local_workers(workers, len(pending))
            if scheduler is None
            else cluster_workers(scheduler)
        )
        report("Study", len(points), total)
        for due, outcome in run_points(list(pending.values()), stack.enter_context(pool)):
            if outcome.record:
                store.put(due.job, outcome.record)
                computed += 1
            point = outcome.failure or Record.from_bytes(outcome.record)
            points |= dict.fromkeys(sharing[due.index], point)
            report("Study", len(points), total)
        stack.close()

        failed = sum(isinstance(point, str) for point in points.values())
        counts = {"computed": computed, "reused": total - computed - failed, "failed": failed}
        if failed == total:  # Leave any earlier dataset as it is.
            raise InputError(f"Every point of the study failed. The first: {points[0]}")
        for index, point in points.items():
            if isinstance(point, Record) and "field" in jobs[index].options:
                points[index] = to_record(jobs[index].in_laboratory(from_record(point)))
        sweep = Sweep(assemble(study, [points[index] for index in range(total)]), counts)
        save(sweep, target)
    _warn_of(sweep)
    return sweep


def _warn_of(sweep: Sweep) -> None:
    """`warn` names the line three calls up, which from here is the user's."""
    warn(sweep.notes)


class _Survey:
    """A study's points: those that are stored or refused, and those still to be computed."""

    def __init__(self, study: Study, folder: Path, store: Store) -> None:
        self.points: dict[int, Record | str] = {}
        self.jobs: dict[int, Job] = {}
        self.plans: list[Plan] = []
        # Points that differ only in their laboratory are computed once.
        self.pending: dict[Path, Point] = {}
        self.sharing: dict[int, list[int]] = {}
        for index, options in enumerate(study.points()):
            try:
                self.jobs[index] = Job.of(study.command, options, folder)
                self._look_up(index, self.jobs[index].without_laboratory, store)
            except QuasiholeError as error:
                self.points[index] = str(error)

    def _look_up(self, index: int, job: Job, store: Store) -> None:
        if record := store.get(job):
            self.points[index] = record
            return
        if (key := store.path(job)) not in self.pending:
            self.plans.append(plan := job.plan())
            self.pending[key] = Point(index, job, plan.memory * GIGABYTE, plan.basis)
        self.sharing.setdefault(self.pending[key].index, []).append(index)


def _plan_of(study: Study, survey: _Survey) -> Plan:
    """The largest of the missing points, with the time of them all."""
    refused = {n: point for n, point in survey.points.items() if isinstance(point, str)}
    total = math.prod(study.shape)
    if len(refused) == total:
        raise InputError(f"Every point of the study would fail. The first: {refused[0]}")
    counts = {"to_compute": len(survey.plans), "failing": len(refused), "points": total}
    notes = [f"Point {n + 1} would fail: {reason}" for n, reason in refused.items()]
    for point, plan in zip(survey.pending.values(), survey.plans, strict=True):
        notes += [f"Point {point.index + 1}: {note}" for note in plan.notes]
    largest = max(survey.plans, key=lambda plan: plan.memory, default=Plan(inputs={}, memory=0.0))
    # A plan has no laboratory units, and the rest of its laboratory may be swept.
    fixed = Job(study.command, study.fixed).without_laboratory.options
    return replace(
        largest,
        inputs=with_particles({"command": study.command, **fixed, "sweep": study.axes}),
        notes=tuple(notes),
        seconds=float(f"{sum(plan.seconds for plan in survey.plans):.2g}"),
        **counts,  # type: ignore[arg-type]
    )


def _check_output(target: Path) -> None:
    check_writable(target)
    if target.exists() and target.stat().st_size:
        with contextlib.suppress(InputError):
            if isinstance(load(target), Sweep):
                return
        raise InputError(
            f"{target} exists, and is no study that this release can read. "
            "Move it away, or choose another output."
        )
