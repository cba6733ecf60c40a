"""From a laboratory's file to its values and their folder."""

import math
import os
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from consol.case.reading import limits
from consol.case.reading.ags import is_ags
from consol.case.reading.messages import shown
from consol.case.reading.tables.sheets import sheets_of
from consol.case.reading.tables.workbook import is_workbook
from consol.case.reading.text import Decoded, decode, read_bytes
from consol.case.reading.units import LENGTH
from consol.case.schema.values.keys import Quantity, Reading
from consol.errors import CaseError
from consol.studies.folder import StudyFolder
from consol.studies.lab import files
from consol.studies.lab.ags import read_ags
from consol.studies.lab.evaluation import Evaluation, evaluate
from consol.studies.lab.specimen import Specimen, one_line
from consol.studies.lab.tables import read_specimens, read_tests

File = str | os.PathLike[str]

_FACES = {"both": 2, "one": 1}
_HEIGHT = Quantity(LENGTH, least=0.002, most=0.5)


@dataclass(frozen=True)
class LabResult:
    """The outcome of `consol.lab`.

    Attributes
    ----------
    specimens : list of dict
        The rows of `specimens.csv`, in SI (m, s, Pa); NaN where a test cannot tell.
    materials : str
        The text of `materials.toml`, to paste into a case.
    folder : Path or None
        The folder that was written.
    figures : tuple of Path
        The figures in that folder.
    warnings : tuple of str
        What the file leaves open, such as a unit, and how it was read; and values that no soil has.

    Examples
    --------
    >>> import consol, pathlib
    >>> rows = ["stress (kPa),void ratio", "50,1.49", "100,1.48", "200,1.36", "400,1.24", "800,1.12"]
    >>> _ = pathlib.Path("test.csv").write_text("\\n".join(rows))
    >>> tests = consol.lab("test.csv")
    >>> len(tests.specimens), "[[material]]" in tests.materials
    (1, True)
    """

    specimens: list[files.Row]
    materials: str
    folder: Path | None
    figures: tuple[Path, ...]
    _tests: list[Evaluation] = field(repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return the warnings of all specimens, each once."""
        return tuple(dict.fromkeys(text for test in self._tests for text in test.specimen.warnings))

    def overview(self) -> list[list[str]]:
        """Return a header and a row for each specimen, as text in engineers' units."""
        return files.overview(self._tests)


def lab(
    file: File,
    output: File | None = None,
    *,
    height: str | float | None = None,
    drainage: str = "both",
    specimens: File | None = None,
    sheet: str | None = None,
    specimens_sheet: str | None = None,
) -> LabResult:
    """Evaluate the oedometer tests in an AGS file or a table.

    Parameters
    ----------
    file
        An AGS 3 or AGS 4 file, a CSV table or an .xlsx workbook.
    output
        The folder for the results. Without it nothing is written.
    height
        For a table: the height of a specimen that has none, in m or like "19 mm".
    drainage
        For a table: whether "both" faces drain, or "one".
    specimens
        For a table: a second one with the depth, height, void ratio or density of each specimen.
    sheet, specimens_sheet
        The names of the sheets of the two tables, where several sheets of a workbook could be meant.
        Without `specimens`, `specimens_sheet` is a sheet of `file`.

    Returns
    -------
    LabResult

    Raises
    ------
    CaseError
        For bad input. The folder is then left as it was.

    Examples
    --------
    The void ratio of this specimen falls by 0.12 each time that the stress doubles.

    >>> import consol, pathlib
    >>> rows = ["stress (kPa),void ratio", "50,1.49", "100,1.48", "200,1.36", "400,1.24", "800,1.12"]
    >>> _ = pathlib.Path("test.csv").write_text("\\n".join(rows))
    >>> print(f"{consol.lab('test.csv').specimens[0]['compression_index']:.2f}")
    0.40
    """
    if drainage not in _FACES:
        raise CaseError(f"drainage: found {shown(drainage)}; expected both or one")
    try:
        metres = math.nan if height is None else _HEIGHT(height, Reading())
    except CaseError as error:
        raise CaseError(f'height: {error}; write it like "20 mm"') from None
    about = None
    warnings: list[str] = []
    if specimens is None and specimens_sheet is not None:
        specimens = file
    if specimens is not None:
        about = _parsed(specimens, lambda data: read_specimens(sheets_of(data), specimens_sheet, warnings))

    def read(data: bytes) -> list[Specimen]:
        decoded = Decoded("") if is_workbook(data) else decode(data)
        if not is_ags(decoded.text):
            found = read_tests(sheets_of(data), sheet, one_line(Path(file).stem), about, metres)
        elif about or height is not None or drainage != "both" or sheet is not None:
            raise CaseError(
                "height, drainage, specimens and sheet are for a table; an AGS file has its own values"
            )
        else:
            found = read_ags(decoded.text)
        for specimen in found:
            specimen.warnings += [f"{one_line(Path(str(specimens)).name)}: {warning}" for warning in warnings]
            if decoded.guessed and not (specimen.name + specimen.description).isascii():
                specimen.warnings.append("the file is not UTF-8; if names look wrong, save it as UTF-8")
        return found

    found = _parsed(file, read)
    _tell_apart(found)
    tests = [evaluate(specimen, _FACES[drainage]) for specimen in found]
    if not any(test.compression.first_loads for test in tests):
        raise CaseError(f"{file}: found no load step; {'; '.join(tests[0].remarks)}")
    folder, figures = None if output is None else Path(output).expanduser(), []
    if folder is not None:
        with StudyFolder.claim(folder, files.LAYOUT) as claimed:
            claimed.start()
            figures = files.write_files(claimed, one_line(Path(file).name), tests)
    return LabResult([*map(files.row_of, tests)], files.materials(tests), folder, tuple(figures), tests)


def _parsed[T](file: File, parse: Callable[[bytes], T]) -> T:
    try:
        return parse(read_bytes(Path(file).expanduser(), limits.TABLE_BYTES))
    except CaseError as error:
        raise CaseError(f"{file}: {error}") from None


def _tell_apart(specimens: list[Specimen]) -> None:
    counts, seen = Counter(specimen.name for specimen in specimens), Counter[str]()
    for specimen in specimens:
        if counts[name := specimen.name] > 1:
            seen[name] += 1
            specimen.reference = f"{specimen.reference} {seen[name]}".strip()
