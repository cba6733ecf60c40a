"""`consol lab`."""

from pathlib import Path
from typing import Annotated

import typer

from consol.cli.console import leads, say, table, warn
from consol.cli.options import OutputOption, QuietOption


def lab(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An AGS file, or a CSV or .xlsx table.")],
    output: OutputOption = None,
    height: Annotated[
        str | None,
        typer.Option("--height", metavar="LENGTH", help='Of a specimen that has none, as in "19 mm".'),
    ] = None,
    drainage: Annotated[
        str, typer.Option("--drainage", metavar="FACES", help="Whether both faces drain, or one.")
    ] = "both",
    specimens: Annotated[
        Path | None,
        typer.Option(
            "--specimens", metavar="TABLE", help="Depth, height, void ratio or density by specimen."
        ),
    ] = None,
    sheet: Annotated[
        str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook with the tests.")
    ] = None,
    specimens_sheet: Annotated[
        str | None,
        typer.Option(
            "--specimens-sheet",
            metavar="NAME",
            help="The sheet with the specimens, in FILE or in --specimens.",
        ),
    ] = None,
    quiet: QuietOption = False,
) -> None:
    """Get the values of soft soil from oedometer tests.

    specimens.csv, materials.toml, the figures and a report go to outputs/NAME-lab unless -o names a folder.
    """
    if not leads():
        return
    from consol.studies.lab import run

    folder = output or Path("outputs", (file.stem.strip(". ") or "tests") + "-lab")
    result = run.lab(
        file,
        folder,
        height=height,
        drainage=drainage,
        specimens=specimens,
        sheet=sheet,
        specimens_sheet=specimens_sheet,
    )
    for warning in result.warnings:
        warn(warning)
    if not quiet:
        remarks = [f"{n}: {row['remark']}" for n, row in enumerate(result.specimens, 1) if row["remark"]]
        say(table(result.overview()) + "\n")
        if remarks:
            say("\n".join(remarks) + "\n")
        say(f"results  {folder}: specimens.csv, materials.toml, report.html, figures/")
