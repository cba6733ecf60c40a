"""What `consol lab` writes: the table of specimens, the materials and the report."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import tomli_w

from consol.output.report import markup
from consol.output.store.atomic import write_text
from consol.output.store.folder import FolderKind
from consol.studies.folder import StudyFolder
from consol.studies.lab.evaluation import Evaluation
from consol.studies.lab.figures import draw_specimen
from consol.studies.lab.specimen import YEAR

SPECIMENS, MATERIALS, REPORT = "specimens.csv", "materials.toml", "report.html"
LAYOUT = FolderKind(SPECIMENS)

Row = dict[str, str | float]

_SLOPES = ("compression", "recompression", "creep")
_UNITS = {
    "unit_weight": ("kN/m3", 1e3),
    "preconsolidation_pressure": ("kPa", 1e3),
    "cv": ("m2/yr", 1 / YEAR),
    "creep_time": ("h", 3600.0),
}
_PREFACE = """\
# A material for each specimen. Paste those that stand for your layers into a case, and give each its z.
# A preconsolidation pressure holds at the specimen's depth: for a thick layer, turn it into ocr or pop.
"""
_METHODS = (
    "Cc is the slope of the steepest straight part of first loading, and Cr that of the first unloading. "
    "The preconsolidation pressure is by the intersection of the recompression and virgin lines. "
    "cv is by Taylor's root time in the first two virgin steps, with the height at the start, and "
    "C-alpha is the median over the virgin "
    "steps; without readings in time, both are from the laboratory's values for those steps."
)


def row_of(found: Evaluation) -> Row:
    specimen = found.specimen
    head: Row = {"location": specimen.location, "depth": specimen.depth}
    values = list(found.values.items())
    return (
        head
        | dict(values[:6])
        | {"remark": "; ".join(found.remarks)}
        | dict(values[6:])
        | {"name": specimen.name}
    )


def write_files(folder: StudyFolder, source: str, tests: Sequence[Evaluation]) -> list[Path]:
    """Write the table, the materials, the figures and the report. Return the figures."""
    rows = [row_of(found) for found in tests]
    folder.write_table(SPECIMENS, rows[0], (row.values() for row in rows), "{:.6g}".format)
    write_text(folder.path / MATERIALS, materials(tests))
    # By number, since a name from the file need not be one that a file can have.
    pictures = [
        draw_specimen(found, folder.path / "figures" / f"{n:02d}") for n, found in enumerate(tests, 1)
    ]
    write_text(folder.path / REPORT, _report(source, tests, pictures))
    return [path for drawn in pictures for path, _ in drawn]


def materials(tests: Sequence[Evaluation]) -> str:
    return "\n".join([_PREFACE, *("".join(f"{line}\n" for line in _block(found)) for found in tests)])


def _block(found: Evaluation) -> Iterator[str]:
    specimen, values = found.specimen, found.values
    yield from (f"# {text}" for text in (specimen.description, *found.remarks) if text)
    if math.isnan(values["compression_ratio"]):
        yield f"# So {specimen.name} gives no material."
        return
    yield "[[material]]"
    yield tomli_w.dumps({"name": specimen.name[:200]}).strip()
    by_ratio = math.isnan(values["void_ratio"])
    slopes = [f"{slope}_ratio" if by_ratio else f"{slope}_index" for slope in _SLOPES]
    keys = ["unit_weight", *slopes] if by_ratio else ["unit_weight", "void_ratio", *slopes]
    if values["creep_time"] > 0 and values["creep_ratio"] > 0:
        keys.append("creep_time")
    for key in [*keys, "preconsolidation_pressure", "cv"]:
        unit, size = _UNITS.get(key, ("", 1.0))
        if math.isnan(values[key]):
            yield f"# {key} =    # the test does not give it"
            continue
        # With four digits, 1.234 would be ambiguous beside a decimal comma in the user's case.
        value = f'"{values[key] / size:.3g} {unit}"'.replace("e+0", "e") if unit else f"{values[key]:.4g}"
        is_uncertain = key.replace("_index", "_ratio") in found.uncertain
        yield f"{key} = {value}" + ("    # uncertain: see above" if is_uncertain else "")


def _figure(value: float, size: float = 1.0) -> str:
    return "" if math.isnan(value) else f"{float(f'{value / size:.3g}'):g}"


def overview(tests: Sequence[Evaluation]) -> list[list[str]]:
    """Return a header and a row for each specimen, in engineers' units."""
    by_ratio = any(math.isnan(found.specimen.void_ratio) and found.specimen.steps for found in tests)
    slopes = ("Cc/(1+e0)", "Cr/(1+e0)", "Cα/(1+e0)") if by_ratio else ("Cc", "Cr", "Cα")
    keys = ["void_ratio", *(f"{slope}_{'ratio' if by_ratio else 'index'}" for slope in _SLOPES)]
    keys += ["preconsolidation_pressure", "cv"]
    rows = [["", "specimen", "e0", *slopes, "σp (kPa)", "cv (m²/yr)"]]
    for number, found in enumerate(tests, 1):
        values = found.values
        figures = (_figure(values[key], _UNITS.get(key, ("", 1.0))[1]) for key in keys)
        rows.append([str(number), found.specimen.name, *figures])
    return rows


def _report(source: str, tests: Sequence[Evaluation], pictures: Sequence[list[tuple[Path, str]]]) -> str:
    header, *rows = overview(tests)
    parts = [markup.table(header, rows), markup.element("p", _METHODS)]
    for number, (found, drawn) in enumerate(zip(tests, pictures, strict=True), 1):
        parts += [markup.element("h2", f"{number}. {found.specimen.name}")]
        if found.specimen.description:
            parts.append(markup.element("p", found.specimen.description))
        if found.remarks:
            parts.append(markup.alerts(found.remarks))
        parts += [markup.figure(path, caption) for path, caption in drawn]
        if 0 < len(found.specimen.steps) <= 60:
            parts.append(_steps_table(found))
    return markup.document(f"Oedometer tests in {source}", parts)


def _steps_table(found: Evaluation) -> str:
    e0 = found.specimen.void_ratio
    header = ["step", "stress (kPa)", "strain (%)", "void ratio", "Cα/(1+e0)", "cv (m²/yr)"]
    timed = any(rates.root_time for rates in found.rates)
    if timed:
        header.append("cv with the step's own height")
    rows = [
        [
            *(
                str(number),
                "" if math.isnan(step.stress) else f"{step.stress / 1e3:g}",
                f"{100 * step.strain:.2f}",
            ),
            "" if math.isnan(e0) else f"{e0 - step.strain * (1 + e0):.3f}",
            *(_figure(rates.creep_ratio), _figure(rates.cv * YEAR)),
            *([_figure(rates.standard_cv * YEAR)] if timed else []),
        ]
        for number, (step, rates) in enumerate(zip(found.specimen.steps, found.rates, strict=True), 1)
    ]
    return markup.table(header, rows)
