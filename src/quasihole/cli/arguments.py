"""The command line's grammar, built from the same table of options that study files use."""

import argparse
import re
import shutil
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NoReturn

from quasihole.errors import InputError, unknown
from quasihole.jobs.commands import COMMANDS, Command
from quasihole.jobs.options import OPTIONS
from quasihole.version import __version__

_NEGATIVE = re.compile(r"-(\d|\.\d|inf|nan)", re.IGNORECASE)
_POSITIONAL = ("state", "vector")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")


class _Once(argparse.Action):
    """Stores an option that takes one value. Scripts may override a default by repeating it."""

    def __call__(
        self, parser: Any, arguments: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        if (earlier := getattr(arguments, self.dest)) not in (None, value):
            twice = f"{flag} is given twice, as {earlier} and as {value}"
            if self.dest in ("material", "interaction"):
                write = ", or add as in coulomb+v1:0.1" if self.dest == "interaction" else ""
                raise InputError(f"{twice}, and the two cannot be combined. Keep one{write}.")
            print(f"Warning: {twice}. The last one is used.", file=sys.stderr)
        setattr(arguments, self.dest, value)


def _add_outputs(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    group.add_argument("--out", metavar="FILE.nc", help="write the result: .nc, .json or .csv")
    if not parser.prog.endswith(" run"):
        group.add_argument(
            "--quantity",
            metavar="NAME",
            help="write only this field to --out, as a plain table: .csv or .txt",
        )
    group.add_argument(
        "--plot", metavar="FILE.png", help="draw a figure: png, pdf, svg, eps or jpg"
    )
    return group


def _add_option(group: Any, name: str, command: Command) -> None:
    option, flag = OPTIONS[name], "--" + name.replace("_", "-")
    option = replace(option, help=command.helps.get(name, option.help))
    if not option.form:
        group.add_argument(flag, action="store_true", default=None, help=option.help)
    elif name not in _POSITIONAL:
        group.add_argument(
            flag,
            action="append" if option.repeats else _Once,
            metavar=option.form,
            help=option.help,
        )


def build_parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The top parser, and each command's."""
    top = _Parser(
        prog="quasihole",
        description="Exact matrix product states for non-Abelian quantum Hall quasiholes.",
        epilog="Start with: quasihole density moore-read --plane --plot quasihole.png",
    )
    top.add_argument("--version", action="version", version=f"quasihole {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND")

    def add(name: str, summary: str, example: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            help=summary,
            # The example must stay one line to be copied, so argparse may wrap neither.
            description=textwrap.fill(summary, shutil.get_terminal_size().columns - 2),
            epilog=f"example:\n  quasihole {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    for name, command in COMMANDS.items():
        parser = add(name, command.help, command.example)
        for positional in filter(command.options.__contains__, _POSITIONAL):
            option, count = OPTIONS[positional], "?" if name == "states" else None
            parser.add_argument(positional, nargs=count, metavar=option.form, help=option.help)
        for title, names in [
            ("measurement", command.specific),
            ("state, accuracy and units", command.shared),
        ]:
            group = parser.add_argument_group(title)
            for option_name in names:
                _add_option(group, option_name, command)
        outputs = _add_outputs(parser)
        if name != "states":
            outputs.add_argument(
                "--dry-run", action="store_true", help="only estimate memory and time"
            )
        if name == "amplitudes":
            outputs.add_argument(
                "--diagham", metavar="PATH", help="write a DiagHam vector, or a folder of them"
            )
            outputs.add_argument(
                "--squeezed", action="store_true", help="write it in the squeezed basis"
            )
            outputs.add_argument(
                "--full-names", action="store_true", help="put the geometry in the files' names"
            )

    run = add(
        "run",
        "run or resume a study: a sweep over options",
        "run examples/entropy.toml --out entropy.nc",
    )
    run.add_argument("study", metavar="STUDY.toml", help="a command, its options, and a [sweep]")
    run.add_argument("--workers", type=int, metavar="N", help="processes (default: one per core)")
    run.add_argument(
        "--scheduler", metavar="ADDRESS", help="a Dask scheduler's address, or its file"
    )
    _add_outputs(run).add_argument(
        "--dry-run", action="store_true", help="only check the points, and estimate memory and time"
    )
    show = add(
        "show",
        "print or plot a stored result again",
        "show entropy.nc --quantity entropy --out entropy.csv",
    )
    show.add_argument("file", metavar="FILE.nc", help="what --out or a study wrote")
    show.add_argument("--field", action=_Once, metavar="B", help="in tesla: also print nanometres")
    show.add_argument("--dielectric", action=_Once, metavar="EPS", help=OPTIONS["dielectric"].help)
    _add_outputs(show)
    cache = add("cache", "list or clear the cache of fixed points", "cache list")
    cache.add_argument(
        "action", nargs="?", choices=["list", "clear"], default="list", help="(default list)"
    )
    cache.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    return top, dict(commands.choices)


def parse(words: Sequence[str]) -> argparse.Namespace | None:
    """The arguments, or None once the help is printed for want of any."""
    top, commands = build_parsers()
    if not words:
        top.print_help()
        return None
    joined = [words[0].lower()]
    if joined[0] not in commands and not joined[0].startswith("-"):
        raise unknown("command", words[0], commands)
    for word in words[1:]:  # argparse would take -2,0 for an option.
        if _NEGATIVE.match(word) and joined[-1].startswith("--") and "=" not in joined[-1]:
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    arguments, extra = top.parse_known_args(joined)
    if extra and extra[0].startswith("-") and arguments.command:
        if extra[0] == "--plane":
            known = ", ".join(name for name, each in COMMANDS.items() if "plane" in each.options)
            raise InputError(
                f"The command {arguments.command} has no --plane. These have: {known}."
            )
        flags = dict.fromkeys(re.findall(r"--[a-z-]+", commands[arguments.command].format_usage()))
        raise unknown("option", extra[0].partition("=")[0], flags)
    if extra:
        top.error(f"unexpected argument '{extra[0]}'")
    return arguments
