"""Which figures a run gets."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from consol.errors import CaseError
from consol.output.plots.curves import HistoryFigures, draw_health
from consol.output.plots.cutaway import cutaway
from consol.output.plots.earthworks import draw_residual
from consol.output.plots.sections import FieldPictures
from consol.output.plots.sharing import results_of
from consol.output.plots.site import draw_ground
from consol.output.plots.soft import SoftPictures
from consol.output.result import Result
from consol.output.store.manifest import is_ours
from consol.problem.history import history_of
from consol.problem.problem import Problem

Drawing = tuple[str, str, Callable[[Path], None]]
"""A figure's file name without its ending, its caption, and what draws it."""


@dataclass(frozen=True)
class Picture:
    path: Path
    topic: str
    """`inputs`, `curves`, `fields` or `solver`."""
    caption: str


def draw_figures(
    result: Result, problem: Problem, folder: Path, shared: bool = False
) -> tuple[list[Picture], list[str]]:
    """Draw all that the result has data for. Return the figures, and a remark on each one left out."""
    jobs, remarks = [], []
    topics = {"inputs": _inputs, "curves": _curves, "fields": _fields, "solver": _solver}
    for topic, drawings in topics.items():
        try:
            for name, caption, draw in drawings(result, problem):
                jobs.append(partial(_drawn, Picture(folder / f"{name}.png", topic, caption), draw))
        except CaseError as error:
            remarks.append(f"the figures of the {topic} are left out: {error}")
    drawn = results_of(jobs, shared)
    remarks += dict.fromkeys(remark for remark in drawn if isinstance(remark, str))
    return [picture for picture in drawn if isinstance(picture, Picture)], remarks


def _drawn(picture: Picture, draw: Callable[[Path], None]) -> Picture | str:
    """Draw a picture and return it, or return a remark on why it cannot be drawn."""
    try:
        if is_ours(picture.path):
            picture.path.unlink(missing_ok=True)
        draw(picture.path)
    except CaseError as error:
        return f"figures of the {picture.topic} are left out: {error}"
    return picture


def _inputs(result: Result, problem: Problem) -> Iterator[Drawing]:
    ground = partial(draw_ground, case=result.case, problem=problem)
    yield "ground", "The ground at rest, with its supports, drainage, loads and probes.", ground
    factors = [table for key, table in result.case.histories.items() if key.endswith(".history")]
    if len(result.history.get("time", ())) > 1 and any(history_of(table).varies for table in factors):
        yield (
            "loading",
            "Each history multiplies its load, source or boundary value.",
            HistoryFigures(result, problem).loading,
        )


def _curves(result: Result, problem: Problem) -> Iterator[Drawing]:
    if not len(result.history.get("time", ())):
        raise CaseError("the run has no history yet")
    curves = HistoryFigures(result, problem)
    yield "settlement", "Settlement over time.", curves.settlement
    if problem.ground.is_soft and result.history["time"][-1] > result.history["time"][0]:
        yield (
            "log-time",
            "Settlement against the logarithm of time, where creep is a straight line.",
            curves.log_time,
        )
    if result.case.fill and len(result.history["time"]) > 1:
        yield "fill", "The height of the fill, and the settlement under it.", curves.fills
    if np.isfinite(result.history["degree_of_consolidation"]).any():
        caption = "Water expelled so far, over that expelled once fully drained under the final loads."
        yield "consolidation", caption, curves.consolidation
    yield "pressures", "Excess pore pressure over time, positive in compression.", curves.pressures
    if problem.probes:
        yield "displacements", "Displacement of the probes over time.", curves.displacements
    if result.case.observation:
        yield "readings", "The readings, over the computed curves.", curves.readings
    if problem.exact is not None:
        yield "errors", "Error against the exact solution.", curves.errors


def _fields(result: Result, problem: Problem) -> Iterator[Drawing]:
    if not len(result.times) or not len(result.history.get("time", ())):
        raise CaseError("the run has saved no fields yet")
    fields = FieldPictures(result, problem)
    if problem.ground.has_fields:
        yield "properties", "Material values as they vary from cell to cell.", fields.properties
    yield "isochrones", "Excess pore pressure along the line where it is greatest.", fields.isochrones
    yield "profiles", "Movement and effective stress over depth, where the top moves most.", fields.profiles
    soft = SoftPictures(result, problem) if problem.ground.is_soft else None
    if soft:
        yield (
            "stresses",
            "Where the stress has passed the preconsolidation, the soil has yielded.",
            soft.stresses,
        )
    if soft and problem.grid.dimension > 1:
        yield (
            "soft-state",
            "Whole stresses and strain at the last saved time; linear ground has no preconsolidation.",
            soft.maps,
        )
    yield "deformed", "Excess pore pressure; the grey outline is the ground at rest.", fields.deformed
    if problem.grid.dimension > 1:
        yield "surface", "Settlement along the top.", fields.surface
        if (handover := result.case.time.handover) is not None and handover < result.times[-1]:
            residual = partial(draw_residual, result=result, problem=problem, handover=handover)
            yield "residual", "The largest settlement after the handover, along the top.", residual
        yield "final-state", "Movement and change of effective stress at the last saved time.", fields.final
    if problem.grid.dimension == 3:
        yield "sections", "Three sections through the place of greatest pressure.", fields.cross_sections
        draw = partial(cutaway, space=fields.space, snapshot=fields.busiest)
        yield "cutaway", "The ground, cut open at the place of greatest pressure.", draw


def _solver(result: Result, problem: Problem) -> Iterator[Drawing]:
    if len(result.solver.get("time", ())):
        yield "solver", "Every linear solve of the run, in order.", partial(draw_health, result=result)
