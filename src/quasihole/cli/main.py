"""The `quasihole` command."""

import argparse
import errno
import functools
import gc
import json
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from quasihole.cli.arguments import parse
from quasihole.cli.spelling import SPELLED_OUT
from quasihole.errors import AccuracyWarning, InputError, QuasiholeError
from quasihole.jobs.commands import COMMANDS
from quasihole.jobs.options import Options, read_option

if TYPE_CHECKING:
    from quasihole.io.sweep import Sweep
    from quasihole.results.result import Result

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_YOUNG_OBJECTS = 20_000


def run_process() -> int:
    """Run the command as a process of its own, and return its exit status.

    The collector would walk all that Numba and SciPy import, often at first and once more at the
    end. That takes a third of a second.
    """
    gc.set_threshold(_YOUNG_OBJECTS)
    try:
        return main()
    finally:
        gc.freeze()


def main(words: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors=SPELLED_OUT)  # Not every terminal has ρ or ±.
    try:
        try:
            arguments = parse(sys.argv[1:] if words is None else words)
        finally:  # The help is output too.
            sys.stdout.flush()
        if arguments is None:
            return 0
        from quasihole.runtime.memory import check_room_for_blas

        check_room_for_blas()
        with warnings.catch_warnings():
            warnings.filterwarnings("always", module="quasihole")
            warnings.simplefilter("always", AccuracyWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"Warning: {message}")
            status = _cache(arguments) if arguments.command == "cache" else _run(arguments)
        sys.stdout.flush()
        return status
    except QuasiholeError as error:
        _say(f"Error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except MemoryError:
        _say("Error: The memory ran out. Lower the level.")
        return FAILED
    except KeyboardInterrupt as interrupt:
        for note in getattr(interrupt, "__notes__", ()):
            _say(f"{note}.")
        _say("Interrupted. Nothing is half written, and a study resumes from its finished points.")
        return INTERRUPTED
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        # Python would try to write the rest again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno == errno.EPIPE:  # A reader such as `head` has seen enough.
            return 0
        _say(f"Error: Cannot write the output: {error.strerror}. Free some space.")
        return BAD_INPUT


def _say(message: str) -> None:
    print(message, file=sys.stderr)


def _check_outputs(arguments: argparse.Namespace) -> None:
    from quasihole.runtime.files import as_path, check_writable

    if arguments.out:
        check_writable(arguments.out)
    if vars(arguments).get("quantity") is not None:
        from quasihole.io.storage import check_table_path

        if not arguments.out:
            raise InputError(
                "A quantity is written to a file. Give --out too, such as --out a.csv."
            )
        check_table_path(arguments.out)
        if arguments.command in COMMANDS:
            _check_quantity(arguments.command, arguments.quantity)
    if arguments.plot:
        from quasihole.figures.plot import figure_format

        figure_format(arguments.plot)
    if (vector := vars(arguments).get("diagham")) and not as_path(vector).is_dir():
        check_writable(vector)


def _check_quantity(command: str, quantity: str) -> None:
    """Refuse a name that no result of a command has."""
    from quasihole.io.plain_table import field_called
    from quasihole.io.record import result_class
    from quasihole.results.laboratory import Laboratory

    kinds = command, *COMMANDS[command].other_kinds
    names = [name for kind in kinds for name in result_class(kind).meanings()]
    names += [name for name, *_ in Laboratory(1, 1).quantities()] + ["is_fluid"]
    field_called(quantity, list(dict.fromkeys(names)))


def _write_outputs(arguments: argparse.Namespace, result: Any) -> None:
    if arguments.out and arguments.command != "run":  # A study writes its own.
        from quasihole.io.storage import save

        try:
            save(result, arguments.out, vars(arguments).get("quantity"))
        except InputError as error:
            if arguments.quantity is None or arguments.command == "show":
                raise
            # A field that turns out not to apply must not cost the run.
            save(result, whole := f"{arguments.out}.nc")
            raise InputError(
                f"{error} The whole result is in {whole}: use quasihole show."
            ) from None
    if arguments.plot:
        from quasihole.figures.plot import plot

        plot(result, arguments.plot)
    if vector := vars(arguments).get("diagham"):
        from quasihole.io.diagham import write_diagham

        write_diagham(result, vector, arguments.squeezed, arguments.full_names)


def _run(arguments: argparse.Namespace) -> int:
    from quasihole.runtime.progress_bars import progress_bars

    _check_outputs(arguments)
    with progress_bars():
        result = _result(arguments)
    try:  # If a file cannot be written, the numbers are still printed.
        if not vars(arguments).get("dry_run"):
            _write_outputs(arguments, result)
    finally:
        if arguments.json:
            from quasihole.io.json_form import to_json

            print(to_json(result))
        else:
            from quasihole.cli.tables import print_tables

            print_tables(result)
    failures = getattr(result, "failures", {}) if arguments.command == "run" else {}
    for point, reason in failures.items():
        _say(f"Failed at {point}: {reason}")
    return FAILED if failures else 0


def _result(arguments: argparse.Namespace) -> "Result | Sweep":
    if arguments.command == "show":
        from quasihole.io.storage import load
        from quasihole.io.sweep import Sweep

        stored = load(arguments.file)
        for note in stored.notes:
            _say(f"Warning: {note}")
        if asked := _options(arguments, ("field", "dielectric")):
            # A study keeps its own fields, which may be swept or follow from a density.
            kept = ("dielectric",) if isinstance(stored, Sweep) else ("field", "dielectric")
            asked = {name: stored.inputs.get(name) for name in kept} | asked
            return stored.with_laboratory_units(asked.get("field"), asked.get("dielectric"))  # type: ignore[arg-type]
        return stored
    from quasihole.driver.dry_run import plan

    work: Callable[[], Result | Sweep]
    if arguments.command == "run":
        from quasihole.study.run import run_study

        given = arguments.study, arguments.out, arguments.workers, arguments.scheduler
        work = functools.partial(run_study, *given)
    else:
        from quasihole.jobs.execute import Job

        options = _options(arguments, COMMANDS[arguments.command].options)
        work = Job.of(arguments.command, options).run
    if not vars(arguments).get("dry_run"):
        return work()
    planned = plan(work)
    for note in planned.notes:
        _say(f"Warning: {note}")
    return planned


def _options(arguments: argparse.Namespace, names: tuple[str, ...]) -> Options:
    given = vars(arguments)
    return {
        name: read_option(name, given[name], names) for name in names if given[name] is not None
    }


def _cache(arguments: argparse.Namespace) -> int:
    from quasihole.runtime import cache

    freed = cache.clear() if arguments.action == "clear" else 0
    entries = cache.entries()
    total = sum(entry.size for entry in entries)
    if arguments.json:
        listed = [{"description": entry.description, "bytes": entry.size} for entry in entries]
        print(
            json.dumps(
                {"folder": str(cache.folder()), "bytes": total, "freed": freed, "entries": listed}
            )
        )
        return 0
    for entry in entries:
        print(f"{entry.size / 1e6:9.1f} MB  {entry.description}")
    print(f"{total / 1e6:9.1f} MB  in {cache.folder()}, of at most {cache.capacity() / 1e6:.0f} MB")
    if arguments.action == "clear":
        print(f"{freed / 1e6:9.1f} MB  freed")
    return 0
