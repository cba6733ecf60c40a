"""The whole case: its tables, and the rules that span several of them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar, Self

from pydantic import PrivateAttr, ValidationInfo, field_validator, model_validator

from consol.case.reading import limits
from consol.case.reading.messages import shown
from consol.case.reading.units import Dimension
from consol.case.schema.aquifer import Aquifer
from consol.case.schema.boundary import Boundaries, Patch
from consol.case.schema.domain import Domain
from consol.case.schema.drain import Drain
from consol.case.schema.fill import Fill
from consol.case.schema.load import Load
from consol.case.schema.material import Fluid, Material
from consol.case.schema.observation import Observation
from consol.case.schema.output import Exact, Output, Probe
from consol.case.schema.rest import Rest
from consol.case.schema.solver import Solver
from consol.case.schema.source import Source
from consol.case.schema.table import READ_ALONE, Table, TablesOf
from consol.case.schema.time import Time
from consol.case.schema.values.geometry import FACE_AXES, faces_of
from consol.case.schema.values.histories import Sine, TableOrSine
from consol.case.schema.values.keys import Choice, Count, Key, Reading, Text
from consol.errors import CaseError


@dataclass(frozen=True, eq=False)
class Provenance:
    """Where a case came from. It has no part in whether two cases are equal.

    `stated` holds the values that were written with a unit, and `computed` those of a fit or a search.
    """

    name: str = "case"
    origin: str = "case"
    folders: tuple[Path, ...] = (Path(),)
    stated: frozenset[tuple[Dimension, float]] = frozenset()
    computed: frozenset[tuple[Dimension, float]] = frozenset()
    file_warnings: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Provenance)


class Case(Table):
    """A validated case, as `consol.load_case` returns it. It is frozen; load it with overrides to change it.

    Each table of the case file is an attribute, and each [[list]] of tables is a tuple. Quantities are in
    SI (m, s, Pa), and defaults are filled in.

    Attributes
    ----------
    name : str
        The name of the file, without its ending.
    axes : tuple of str
        The axes: ("z",), ("x", "z") or ("x", "y", "z").
    warnings : tuple of str
        What looks wrong but is allowed, such as a plain number that may lack its unit.

    Examples
    --------
    >>> import consol
    >>> case = consol.load_case("terzaghi")
    >>> case.axes, case.domain.z, case.material[0].mv
    (('z',), (0.0, 10.0), 5e-07)
    """

    model_config = READ_ALONE

    meaning = 'A case of consol. A quantity is a plain number in SI, or a text with its unit, like "100 kPa".'
    other_words: ClassVar[Mapping[str, str]] = {
        "grid": "domain",
        "mesh": "domain",
        "layer": "material",
        "water_table": "ground",
        "soil": "material",
        "embankment": "fill",
        "well": "source",
        "name": "title",
    }

    title: Annotated[str, Key(Text(limits.TITLE_LENGTH), "a line for figures and the report")] = ""
    seed: Annotated[int, Key(Count(0, 2**63 - 1), "fixes the draws of random fields")] = 0
    units: Annotated[str | None, Key(Choice(("SI", "consistent")), "what plain numbers are")] = None
    domain: Domain
    material: Annotated[tuple[Material, ...], TablesOf("Materials; later ones cover earlier ones")]
    ground: Rest = Rest()
    fluid: Fluid = Fluid()
    boundary: Boundaries = Boundaries()
    patch: Annotated[tuple[Patch, ...], TablesOf("Patches")] = ()
    load: Annotated[tuple[Load, ...], TablesOf("Loads")] = ()
    fill: Annotated[tuple[Fill, ...], TablesOf("Fills")] = ()
    source: Annotated[tuple[Source, ...], TablesOf("Sources")] = ()
    drain: Annotated[tuple[Drain, ...], TablesOf("Vertical drains")] = ()
    aquifer: Annotated[tuple[Aquifer, ...], TablesOf("Aquifers")] = ()
    time: Time
    output: Output = Output()
    probe: Annotated[tuple[Probe, ...], TablesOf("Probes")] = ()
    observation: Annotated[tuple[Observation, ...], TablesOf("Observations")] = ()
    solver: Solver = Solver()
    exact: Exact | None = None

    _provenance: Provenance = PrivateAttr(Provenance())

    @property
    def name(self) -> str:
        """The name of the file without its ending, as in outputs/NAME."""
        return self._provenance.name

    @property
    def origin(self) -> str:
        """What a message about this case starts with."""
        return self._provenance.origin

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._provenance.warnings

    @property
    def axes(self) -> tuple[str, ...]:
        return self.domain.axes

    @property
    def faces(self) -> tuple[str, ...]:
        return faces_of(self.axes)

    @property
    def is_si(self) -> bool:
        """False where the numbers may be in any consistent units, so that a label can name none."""
        if self.units:
            return self.units == "SI"
        needs_fluid = self.ground.submergence or any(
            material.given("permeability", "conductivity", "unit_weight", "specific_storage")
            for material in self.material
        )
        return bool(self._provenance.stated) or needs_fluid

    def tables(self) -> Iterator[tuple[str, str, dict[str, Table]]]:
        """Return the key, the title and the entries of each table of the case. A lone entry has no label."""
        for key, value in self:
            if isinstance(value, Boundaries):
                yield key, "Boundaries", {face: value[face] for face in self.faces}
            elif isinstance(value, Table):
                yield key, key.capitalize(), {"": value}
            elif isinstance(value, tuple) and value:
                (marker,) = type(self).model_fields[key].metadata
                yield key, marker.title or key.capitalize(), {str(n): entry for n, entry in enumerate(value)}

    @property
    def entries(self) -> dict[str, Table]:
        """Every table by its dotted key, like load.0."""
        return {
            f"{key}.{label}".rstrip("."): entry
            for key, _, entries in self.tables()
            for label, entry in entries.items()
        }

    @property
    def histories(self) -> dict[str, TableOrSine]:
        """Every history by its dotted key."""
        return {
            f"{key}.{name}": value
            for key, entry in self.entries.items()
            for name, value in entry
            if isinstance(value, TableOrSine)
        }

    @model_validator(mode="after")
    def _has_ground(self) -> Self:
        if not self.material:
            raise CaseError.at("material", "found none; a case needs at least one [[material]]")
        if self.units == "consistent" and any(material.is_soft for material in self.material):
            raise CaseError.at(
                "units",
                "found 'consistent', but the law of soft soil has a least stress of 0.1 kPa, and so "
                'needs to know the units; write them out, like "50 kPa"',
            )
        return self

    @model_validator(mode="after")
    def _probes_differ(self) -> Self:
        for name, count in Counter(probe.name for probe in self.probe).items():
            if count > 1:
                raise CaseError.at(
                    "probe", f"found the name {shown(name)} {count} times; each probe needs its own"
                )
            if name == "error" and self.exact:
                raise CaseError.at(
                    "probe", "the name 'error' is taken by the columns of [exact]; choose another"
                )
        return self

    @model_validator(mode="after")
    def _observations_belong(self, info: ValidationInfo) -> Self:
        probes, labels = [probe.name for probe in self.probe], set()
        for number, observation in enumerate(self.observation):
            try:
                observation.check(probes, self.domain, self.time, info.context or Reading())
                if observation.label in labels:
                    raise CaseError(f"{shown(observation.label)} is observed twice; give each its own probe")
            except CaseError as error:
                raise error.within(f"observation.{number}") from None
            labels.add(observation.label)
        return self

    @field_validator("output")
    @classmethod
    def _outputs_inside_run(cls, output: Output, info: ValidationInfo) -> Output:
        if output.times is None or "time" not in info.data:
            return output
        start, end = info.data["time"].start, info.data["time"].end
        # Times that a script computed may miss an end of the run by rounding.
        slack = 1e-12 * (end - start)
        for time in output.times:
            if not start - slack <= time <= end + slack:
                raise CaseError(
                    f"times holds {time!r}, which is outside the run; output.times must lie "
                    f"from time.start, {start!r}, to time.end, {end!r}",
                    key="times",
                )
        ends = {time: edge for time in output.times for edge in (start, end) if abs(time - edge) <= slack}
        return output.model_copy(
            update={"times": tuple(sorted({ends.get(time, time) for time in output.times}))}
        )

    @model_validator(mode="after")
    def _steps_follow_sines(self) -> Self:
        for key, history in self.histories.items():
            if isinstance(history, Sine):
                history.check_steps(key, self.time.end - self.time.start, self.time.steps)
        return self

    @model_validator(mode="after")
    def _boundary_values_act(self) -> Self:
        """Refuse a value on a face whose support or drainage would ignore it."""
        for face in self.faces:
            self._check_values(f"boundary.{face}", face, None)
        for number, patch in enumerate(self.patch):
            self._check_values(f"patch.{number}", patch.face, patch)
        return self

    @model_validator(mode="after")
    def _axis_is_bare(self) -> Self:
        """Refuse conditions on the axis of symmetry, which has no area to push on or to drain."""
        if not self.domain.axisymmetric or self.domain.extent("x")[0]:
            return self
        for key, what in self._on_axis():
            raise CaseError.at(
                key,
                f"found {what} on the axis, x = 0, which has no area; for a well, a drain or a "
                "pile, let domain.x begin at its radius",
            )
        return self

    def _on_axis(self) -> Iterator[tuple[str, str]]:
        """Yield the key and a description of all that acts on the left face, at x = 0."""
        left = self.boundary.left
        if left.drainage == "drained":
            yield "boundary.left.drainage", "drainage"
        if left.support != "roller":
            yield "boundary.left.support", f"the support '{left.support}'"
        if any(left.displacement or ()):
            yield "boundary.left.displacement", "a displacement"
        for number, load in enumerate(self.load):
            if load.face == "left":
                yield f"load.{number}", "a load"
        for number, patch in enumerate(self.patch):
            if patch.face == "left":
                yield f"patch.{number}", "a patch"
        for number, aquifer in enumerate(self.aquifer):
            if aquifer.x == (0, 0):
                yield f"aquifer.{number}", "a flat aquifer"

    def _check_values(self, key: str, face: str, patch: Patch | None) -> None:
        whole = self.boundary[face]
        own = patch or whole
        support, drainage = own.support or whole.support, own.drainage or whole.drainage
        if own.pore_pressure and drainage == "sealed":
            raise CaseError.at(
                f"{key}.pore_pressure",
                f'found {own.pore_pressure:g} where it is sealed; add drainage = "drained"',
            )
        for axis, value in zip(self.axes, own.displacement or (), strict=False):
            holding = ("fixed", "roller" if axis == FACE_AXES[face] else "tangent-fixed")
            if value and support not in holding:
                raise CaseError.at(
                    f"{key}.displacement",
                    f"found {value:g} along {axis}, which the support '{support}' "
                    f"does not hold; give 0, or the support {holding[0]} or {holding[1]}",
                )
