"""A study file, read and checked. Nothing in it is ever executed."""

import itertools
import math
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from quasihole.accuracy.fitting import EXPONENTIAL, MODELS
from quasihole.errors import InputError, unknown
from quasihole.interactions.spelling import spelled_out
from quasihole.jobs.commands import COMMANDS
from quasihole.jobs.options import Options, check_one_unit, key_of, read_option
from quasihole.runtime.files import PathLike, as_path, read_bytes
from quasihole.runtime.text import decode
from quasihole.states.names import state

MAX_POINTS = 10_000
MAX_FILE_BYTES = 1e6
_STUDY_KEYS = ("command", "sweep", "extrapolate")


@dataclass(frozen=True)
class Study:
    """A command, its fixed options, and the axes that are swept."""

    command: str
    fixed: Options
    axes: dict[str, list[Any]]
    model: str | None
    """How to extrapolate in the perimeter, if not by each quantity's default."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The lengths of the axes."""
        return tuple(map(len, self.axes.values()))

    def points(self) -> list[Options]:
        """Each point's options, the last axis changing fastest."""
        choices = itertools.product(*self.axes.values())
        return [self.fixed | dict(zip(self.axes, choice, strict=True)) for choice in choices]


def read_study(path: PathLike) -> Study:
    """The study in a TOML file."""
    text = decode(read_bytes(path, MAX_FILE_BYTES))
    try:
        return _study(_lowered(tomllib.loads(text), "the file"), as_path(path).parent)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f'{path} is not valid TOML: {error}. Write lines such as state = "laughlin", with '
            "straight quotes and decimal points."
        ) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _lowered(table: object, where: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"The key '{where}' must be a table. Write [{where}] above its lists.")
    lowered: dict[str, Any] = {}
    for name, value in table.items():
        if key_of(name) in lowered:
            raise InputError(f"The key '{key_of(name)}' is given twice in {where}. Keep one.")
        lowered[key_of(name)] = value
    return lowered


def _study(table: dict[str, Any], folder: Path) -> Study:
    commands = [name for name in COMMANDS if name != "states"]
    if "command" not in table:
        raise InputError(f"The key 'command' is missing. Set it to one of: {', '.join(commands)}.")
    command = key_of(str(table["command"]))
    if command not in commands:
        raise unknown("command", table["command"], commands)
    allowed = COMMANDS[command].options

    def read(name: str, value: object, keys: tuple[str, ...]) -> Any:
        value = read_option(name, value, keys)
        if name == "vector":
            return str(folder / as_path(value))
        if name == "interaction" and spelled_out(value, folder) == value.lower():  # No file.
            return value.lower()
        return state(value).name if name == "state" else value

    fixed = {k: read(k, v, allowed + _STUDY_KEYS) for k, v in table.items() if k not in _STUDY_KEYS}
    axes = {}
    for name, values in _lowered(table.get("sweep", {}), "sweep").items():
        if name not in allowed:
            raise unknown("key under [sweep]", name, allowed)
        if not isinstance(values, list) or not values:
            raise InputError(
                f"The axis '{name}' is empty or no list. Give a list of one or more values."
            )
        if name in fixed:
            raise InputError(f"The key '{name}' is both fixed and swept. Keep one of the two.")
        axes[name] = [read(name, value, allowed) for value in values]
        try:
            check_one_unit(axes[name])
        except InputError as error:
            raise InputError(f"The axis '{name}' has two units. {error}") from None
        if len(set(map(repr, axes[name]))) < len(values):
            raise InputError(f"The axis '{name}' repeats a value. Give each once.")
    if "state" not in fixed | axes:
        raise InputError("The key 'state' is missing. Set it, such as state = \"moore-read\".")
    if (size := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise InputError(
            f"The sweep over {', '.join(axes)} has {size:,} points; the limit is {MAX_POINTS:,}. "
            "Shorten an axis, or split the study."
        )
    model = key_of(str(table["extrapolate"])).replace("_", "-") if "extrapolate" in table else None
    if model not in (None, "none", EXPONENTIAL, *MODELS):
        raise unknown(
            "model for 'extrapolate',", table["extrapolate"], [EXPONENTIAL, *MODELS, "none"]
        )
    return Study(command, fixed, axes, model)
