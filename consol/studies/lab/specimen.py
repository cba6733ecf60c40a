"""An oedometer test as it was measured, in SI. NaN stands for what the file does not give."""

import math
import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np

from consol.arrays import Array
from consol.case.reading.units import Dimension

DENSITY = Dimension("a density", "kg/m³", '"1.6 Mg/m3"', (-3, 1, 0))
GRAVITY = 9.81
YEAR = 365.25 * 86400
# Dry peat, and dense rock.
_LIGHTEST, _HEAVIEST = 5e3, 30e3
_LONGEST_TEXT = 150
_REMOULDED = re.compile(
    r"(?<!not )(?<!non-)(?<!un[- ])(?<!slightly )"
    r"\b(re-?mou?ld|(re-?)?compacted|re-?constitut|slurry|disturbed)",
    re.IGNORECASE,
)
_REMOULDED_CODE = re.compile(r"\b(rem|remo|recomp|recon)\b|^r\b", re.IGNORECASE)
_WETTED = re.compile(r"swell|expan[ds]|settlesat|on saturation|collapse", re.IGNORECASE)
_WETTING_TEST = re.compile(
    r"(?<!no )\b(swell(ing)?|expansion|collapse)( (pressure|potential))? test"
    r"|\b(test|determination|measurement) of (the )?(swelling|collapse)",
    re.IGNORECASE,
)
_UNLOADING = re.compile(r"(consolidation|compression|loading) ?(and|&|/) ?swell", re.IGNORECASE)
"""In these words, swelling is the unloading of an ordinary test."""


@dataclass(frozen=True, eq=False)
class LoadStep:
    """One load. Strain is the loss of height over the height at the start of the test."""

    stress: float
    """NaN for the readings of one load whose stress the file does not give."""
    strain: float
    """The strain at the end of the step."""
    times: Array = field(default_factory=lambda: np.empty(0))
    """The times of its readings since the load was put on. They are above zero and rise."""
    strains: Array = field(default_factory=lambda: np.empty(0))
    root_time_cv: float = math.nan
    """This value and the next three are those that the laboratory reports."""
    log_time_cv: float = math.nan
    chosen_cv: float = math.nan
    """The cv by a method that the file does not name."""
    creep_ratio: float = math.nan

    @property
    def label(self) -> str:
        return "one load" if math.isnan(self.stress) else f"{self.stress / 1e3:.4g} kPa"


@dataclass(eq=False)
class Specimen:
    location: str
    reference: str = ""
    """The name that tells it from others of its location."""
    depth: float = math.nan
    void_ratio: float = math.nan
    height: float = math.nan
    unit_weight: float = math.nan
    description: str = ""
    steps: list[LoadStep] = field(default_factory=list)
    has_time_unit: bool = True
    rounding: float = 0.0
    """The step to which the void ratios of the file are rounded, if that is known."""
    is_remoulded: bool = False
    is_swelling_test: bool = False
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """What the file leaves open and how it was read, and what no soil would do."""

    @property
    def name(self) -> str:
        depth = "" if math.isnan(self.depth) else f" at {self.depth:g} m"
        return f"{self.location}{depth}" + (f" ({self.reference})" if self.reference else "")

    def classify(self, condition: str, test_type: str) -> None:
        """Note what the file's words for the specimen's condition and for the type of test say."""
        self.is_remoulded |= bool(_REMOULDED.search(f"{condition}. {test_type}"))
        self.is_remoulded |= bool(_REMOULDED_CODE.search(condition))
        self.is_swelling_test |= bool(_WETTED.search(_UNLOADING.sub("", test_type)))
        self.classify_by_note(condition)

    def classify_by_note(self, note: str) -> None:
        """Note what free text says. There "disturbed" may mean a flaw, and "swelling" an observation."""
        self.is_remoulded |= bool(_REMOULDED.search(re.sub("disturbed", "", note, flags=re.IGNORECASE)))
        self.is_swelling_test |= bool(_WETTING_TEST.search(_UNLOADING.sub("", note)))

    def classify_by_description(self, text: str) -> None:
        """Note what a description of the soil says. The ground itself may be a compacted fill."""
        self.classify_by_note(re.sub(r"(?<!re-)\bcompacted", "", text, flags=re.IGNORECASE))

    def weigh(self, unit_weight: float) -> None:
        if _LIGHTEST <= unit_weight <= _HEAVIEST:
            self.unit_weight = unit_weight
            if unit_weight < 1001 * GRAVITY:
                self.remarks.append("it is no heavier than water, and would float without ground above it")
        elif not math.isnan(unit_weight):
            self.remarks.append(
                f"a unit weight of {unit_weight / 1e3:.3g} kN/m³ is no soil's, and is left out"
            )


def first_known(*values: float) -> float:
    """Return the first value that is not NaN, or else NaN."""
    return next((value for value in values if not math.isnan(value)), math.nan)


def one_line(text: str) -> str:
    """Return a name or a description without anything that could end a line or steer a terminal."""
    kept = (" " if unicodedata.category(c) in ("Cc", "Cf", "Cs", "Cn") else c for c in text)
    return unicodedata.normalize("NFC", " ".join("".join(kept).split()))[:_LONGEST_TEXT]
