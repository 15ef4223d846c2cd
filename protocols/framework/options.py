"""Building a protocol from a command line and a TOML file."""

import argparse
import difflib
import inspect
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn, TypeVar

import tyro

from dendmem.errors import InputError
from dendmem.io.text import read_text
from dendmem.launcher import is_first_rank
from dendmem.protocols.framework.runnable import Runnable

P = TypeVar("P", bound=Runnable)


class Parser(argparse.ArgumentParser):
    """A parser for a command's own options, whose errors are one line."""

    def __init__(self, prog: str | None, description: str | None = None, *, add_help: bool = True) -> None:
        super().__init__(prog, description=description, add_help=add_help, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See --help.")

    def add_protocol_sources(self, presets: Sequence[str] = ()) -> None:
        self.add_argument("--config", type=Path, metavar="FILE", help="parameters in TOML; flags override it")
        named = f": {', '.join(presets)}" if presets else ", if the protocol has any"
        self.add_argument(
            "--preset", metavar="NAME", help=f"start from another of the paper's settings{named}"
        )

    def add_ranks(self) -> None:
        self.add_argument("--ranks", type=int, metavar="N", help="start this many MPI ranks")


def configured(kind: type[P], preset: str | None, config: Path | None) -> P:
    """The defaults, changed by a preset and then by a TOML file, whose paths are relative to itself."""
    protocol = kind.preset(preset)
    if config is None:
        return protocol
    try:
        protocol = protocol.updated(tomllib.loads(read_text(config, limit_mb=1)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{config} is not valid TOML: {error}. Write each line as `name = value`.") from None
    except InputError as error:
        raise InputError(str(error) if str(config) in str(error) else f"{config}: {error}") from None
    paths = {name: config.parent / value for name, value, _ in protocol.options() if isinstance(value, Path)}
    return protocol.updated(paths)


def with_flags(protocol: P, flags: Sequence[str], prog: str | None = None) -> P:
    """The protocol with the parameters that the flags set. `--help` prints them and exits."""
    check_names(protocol, flags)
    return tyro.cli(
        type(protocol),
        default=protocol,
        args=list(flags),
        prog=prog,
        description=inspect.getdoc(type(protocol)),
        console_outputs=is_first_rank(),
    )


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_typed(value: object) -> str:
    """A parameter's value as it would follow its flag."""
    if isinstance(value, tuple):
        return " ".join(map(as_typed, value))
    return f"{value:g}" if isinstance(value, float) else "" if value is None else str(value)


def check_names(protocol: Runnable, flags: Sequence[str]) -> None:
    """Name a mistyped option in one line; the usage of a protocol fills a screen."""
    known = ["--help"]
    for name, value, field in protocol.options():
        known.append(flag(name))
        if isinstance(value, bool):
            known.append(flag(name.removesuffix(field.name) + f"no_{field.name}"))
    for word in flags:
        given = word.partition("=")[0].replace("_", "-")
        if re.match(r"--.", given) and given not in known:
            same_ending = [option for option in known if option.endswith("." + given[2:])]
            hint = same_ending or difflib.get_close_matches(given, known, n=1)
            remedy = f"Did you mean {hint[0]}?" if hint else "See --help."
            raise InputError(f"{protocol.name} has no option {given}. {remedy}")
