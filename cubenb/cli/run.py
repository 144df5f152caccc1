"""Parse the command line, run one command, and print refusals and cautions without a traceback."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

from cubenb.cli import add_wave, analyze, balance, compare, export, lab, plan, power, randomize, templates, verify
from cubenb.cli.console import Console
from cubenb.errors import CubenbError, CubenbWarning
from cubenb.version import __version__

_COMMANDS = (randomize, add_wave, verify, balance, plan, export, analyze, power, compare, lab, templates)
_REFUSED, _INTERRUPTED = 1, 130


class _HelpFormatter(argparse.HelpFormatter):
    def add_argument(self, action: argparse.Action) -> None:
        super().add_argument(action)
        self._action_max_length = max(self._action_max_length, 14)  # argparse forgets the commands' indentation


def build_parser() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The parser, and each command's own."""
    # An abbreviation that works today would break a script on the day that an option is added.
    exact: Any = partial(argparse.ArgumentParser, allow_abbrev=False, formatter_class=_HelpFormatter)
    parser = exact(
        prog="cubenb",
        description="Randomize experiments with the cube method, from a baseline file to a pre-analysis plan.",
        epilog="New here? Try `cubenb demo`, then `cubenb lab`. For a command's options: cubenb COMMAND --help",
    )
    parser.add_argument("--version", action="version", version=f"cubenb {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands", parser_class=exact)
    for command in _COMMANDS:
        command.add_parser(subparsers)
    return parser, subparsers.choices


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 on success, 1 for a refusal or a failed check, and 2 for a usage error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=Console.UNENCODABLE)
    parser, commands = build_parser()
    try:
        arguments, unknown = parser.parse_known_args(_with_negatives_attached(sys.argv[1:] if argv is None else argv))
        if arguments.command is None:
            parser.error(f"name a command: {', '.join(commands)}")
        console = Console(commands[arguments.command])
        if unknown:
            console.usage_error(unknown)
    except SystemExit as stop:
        return int(stop.code or 0)
    with warnings.catch_warnings():
        warnings.simplefilter("always", CubenbWarning)
        warnings.showwarning = partial(console.show_warning, warnings.showwarning)
        return _run(arguments, console)


def _with_negatives_attached(argv: Sequence[str]) -> list[str]:
    """argparse would take the value in `--missing -99,-88` for an option."""
    words: list[str] = []
    for word in argv:
        if re.match(r"-\.?\d", word) and words and re.fullmatch(r"--[\w-]+", words[-1]):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _run(arguments: argparse.Namespace, console: Console) -> int:
    arguments.console = console
    try:
        status = arguments.handler(arguments)
        sys.stdout.flush()
    except CubenbError as refusal:
        console.refuse(str(refusal))
    except KeyboardInterrupt:
        console.refuse("Interrupted.")
        return _INTERRUPTED
    except MemoryError:
        console.refuse("The computer ran out of memory. Use fewer columns or draws, or close other programs.")
    except BrokenPipeError:  # as in `cubenb verify study | head -1`; Python would complain again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        console.refuse(f"{error.strerror or error}{f': {error.filename}' if error.filename else ''}")
    else:
        return int(status or 0)
    return _REFUSED
