"""`consol new`."""

import os
import shlex
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from consol.cli.console import leads, say, table, warn
from consol.errors import CaseError


def new(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A shipped case.")] = None,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="The copy; by default NAME.toml.")
    ] = None,
) -> None:
    """Copy a shipped case to edit, or list them.

    A schema is written beside the copy, from which editors complete and explain its keys.
    """
    from consol.case import shipped_case, shipped_cases
    from consol.case.json_schema import DIRECTIVE
    from consol.output.store.atomic import write_bytes

    if not leads():
        return
    if name is None:
        say(table([(name, _title(path)) for name, path in shipped_cases().items()]))
        return
    source = shipped_case(name)
    target = Path(source.name) if file is None else file / source.name if file.is_dir() else file
    if target.exists() or target.is_symlink():
        raise CaseError(
            f"{target} exists already; give another name, as in: consol new {source.stem} mine.toml"
        )
    target.parent.mkdir(parents=True, exist_ok=True)
    directive = DIRECTIVE if _write_schema(target) else ""
    write_bytes(target, directive.encode() + source.read_bytes())
    say(f"Wrote {target}. Edit it, and then: consol run {shlex.quote(str(target))}")


def _write_schema(case: Path) -> bool:
    """Write the schema beside the case, in place of an earlier one. Return False if that name is taken."""
    from consol.case.json_schema import SCHEMA_FILE, is_case_schema, schema_text
    from consol.output.store.atomic import write_text

    path = case.with_name(SCHEMA_FILE)
    if path == case or (os.path.lexists(path) and not is_case_schema(path)):
        warn(f"{path} is not consol's schema, and is left as it is; editors will not complete the keys")
        return False
    write_text(path, schema_text())
    return True


def _title(path: Path) -> str:
    return str(tomllib.loads(path.read_text(encoding="utf-8")).get("title", ""))
