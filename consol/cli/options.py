"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from consol.errors import CaseError
from consol.output.store import layout

CaseArgument = Annotated[
    str, typer.Argument(metavar="CASE", help="A case file, or the name of a shipped case.")
]
ResultArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")]
OutputOption = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key of the case, as in domain.cells=[64,64]. Repeatable."
    ),
]
ThreadsOption = Annotated[
    int | None, typer.Option("--threads", metavar="N", min=1, help="Threads to use; by default all cores.")
]
QuietOption = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]


def overrides(settings: list[str] | None) -> dict[str, Any]:
    """Return the changes that `--set` asks for. A value is TOML, or else a string."""
    from consol.case import parse_override

    try:
        return dict(map(parse_override, settings or ()))
    except CaseError as error:
        raise CaseError(f"--set: {error}") from None


def default_folder(case: str, suffix: str = "", resume: bool = False) -> Path:
    """`outputs/NAME`, after the case's file or shipped name. A result's own case resumes in its folder."""
    path = Path(case)
    if resume and path.name == layout.CASE and path.with_name(layout.SUMMARY).is_file():
        return path.parent
    name = path.stem if path.suffix.lower() == ".toml" or path.is_file() else path.name.lower()
    return Path("outputs", (name.strip(". ") or "case") + suffix)
