"""The `consol` command: the only code that prints or exits."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, cast

import typer

import consol
from consol.cli.console import leads, warn
from consol.cli.ending import report, signals_interrupt

# Each is a module of `commands` with a function of the same name.
COMMANDS: tuple[str, ...] = (
    # One name to a line, in the order of the help.
    "run",
    "new",
    "check",
    "schema",
    "plot",
    "export",
    "fit",
    "seek",
    "ensemble",
    "lab",
    "reproduce",
    "verify",
    "compare",
    "lfa",
)
_YOUNG_OBJECTS = 300_000


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"consol {consol.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Biot consolidation of saturated ground, solved by multigrid.

    Start with `consol run terzaghi`, or copy a case to edit with `consol new`.
    """


def _application(names: Sequence[str] = COMMANDS) -> typer.Typer:
    application = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name in names:
        application.command(name)(getattr(import_module(f"consol.cli.commands.{name}"), name))
    return application


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. Without arguments, act as the program itself."""
    if arguments is None:
        # Searching the imported libraries for garbage, now and at the end, took a fifth of a short run.
        gc.set_threshold(_YOUNG_OBJECTS)
        atexit.register(gc.freeze)
        # It is meant for some other program. This process, and its workers, hold no kernels but ours.
        if os.environ.pop("NUMBA_DISABLE_JIT", "0") not in ("", "0") and leads():
            warn("NUMBA_DISABLE_JIT is ignored, since consol's kernels run only when they are compiled")
    try:
        with signals_interrupt():
            return _dispatch(sys.argv[1:] if arguments is None else arguments)
    except (Exception, KeyboardInterrupt) as error:
        return report(error)


def _dispatch(arguments: Sequence[str]) -> int:
    """Run the command that the arguments name, and leave interruptions and failures to `main`."""
    # A command need not wait for the others to be imported and built.
    command = typer.main.get_command(
        _application([word for word in arguments[:1] if word in COMMANDS] or COMMANDS)
    )
    try:
        with command.make_context("consol", list(arguments)) as context:
            command.invoke(context)
        sys.stdout.flush()
    except typer.Exit as stop:
        return stop.exit_code
    except typer.TyperException as misuse:
        if leads():
            cast(typer.BadParameter, misuse).show()
        return misuse.exit_code
    return 0
