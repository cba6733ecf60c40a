"""Which checkpoint a run goes on from, and whether its case may."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.case import Case, load_case
from consol.case.fingerprint import fingerprint, with_defaults, with_stored_scheme
from consol.communicator import Communicator
from consol.errors import CaseError
from consol.output.snapshot import Components, material_values
from consol.output.store import layout
from consol.output.store.checkpoint import Damaged, verify
from consol.problem.ground.ground import Ground

_FREE = ("output.", "solver.", "observation.", "time.date", "time.end", "time.steps")
_BOUND = ("solver.discretization", "solver.stabilization")
"""These two change the equations, and with them the meaning of a state."""
_AIMS = ("domain.tolerance", "domain.work_limit")
"""A run that refines may be given others, but cannot begin or cease to refine."""
_MOST_CHANGES = 5


@dataclass(frozen=True)
class CheckpointChoice:
    """The newest checkpoint that is whole, if any, and what was wrong with those passed over."""

    path: Path | None
    faults: tuple[str, ...] = ()


def choose_checkpoint(folder: Path) -> CheckpointChoice:
    faults = []
    for path in (folder / layout.CHECKPOINT, folder / layout.OLDER_CHECKPOINT):
        try:
            verify(path)
        except FileNotFoundError:
            continue
        except Damaged as fault:
            faults.append(f"{path} is damaged: {fault}")
        else:
            return CheckpointChoice(path, tuple(faults))
    if faults:
        raise CaseError(f"{'; '.join(faults)}. No whole checkpoint is left; run again without --resume")
    return CheckpointChoice(None)


def case_memory(case: Case) -> dict[str, Any]:
    """Return what a checkpoint keeps of its case."""
    time = case.time
    return {
        "fingerprint": fingerprint(case),
        "end": time.end,
        "steps": time.steps,
        "step_size": time.steps and (time.end - time.start) / time.steps,
    }


def continued(case: Case, stored: Mapping[str, Any], folder: Path) -> tuple[Case, dict[str, Any]]:
    """Return the case as it goes on, and what its checkpoints keep of it. Refuse one that may not."""
    case = with_stored_scheme(case, stored["fingerprint"])
    memory = json.loads(json.dumps(case_memory(case)))
    changes = _changes(stored["fingerprint"], memory["fingerprint"])
    if memory["end"] < stored["end"]:
        changes["time.end"] = f"was {stored['end']} and is now {memory['end']}, which is earlier"
    size = stored["step_size"]
    same_size = size and memory["step_size"] and math.isclose(size, memory["step_size"], rel_tol=1e-9)
    # After an extension, the user's file and the folder's case.toml state different counts.
    counts = {stored["steps"], *stored.get("counts", ())}
    if memory["steps"] not in counts and not same_size:
        changes["time.steps"] = (
            f"was {_shown(stored['steps'])} and is now {_shown(memory['steps'])}; "
            "keep it, or scale it with time.end"
        )
    if changes:
        texts = [f"{key} {change}" for key, change in changes.items()]
        if len(texts) > _MOST_CHANGES:
            texts[_MOST_CHANGES:] = [f"and {len(texts) - _MOST_CHANGES} more"]
        raise CaseError(
            f"{case.origin}: cannot resume the run in {folder}: {'; '.join(texts)}.\n"
            "A resumed run may extend time.end, and change [output] and [solver] but for the "
            f"discretization. The case as it was run is {folder / layout.CASE}",
            key=next(iter(changes)),
        )
    if size and not same_size:
        # The steps keep their size, and case.toml should say how many that makes.
        steps = (case.time.end - case.time.start) / size
        case = load_case(case, {"time.steps": math.ceil(steps * (1 - 1e-9))})
    if size:
        memory |= {"step_size": size, "counts": sorted({*counts, case.time.steps})}
    return case, memory


def uneven_end(case: Case, memory: Mapping[str, Any]) -> list[str]:
    """Return a warning if the case no longer states the steps that the run takes."""
    size = memory["step_size"]
    if not size or math.isclose(size, case_memory(case)["step_size"], rel_tol=1e-9):
        return []
    return [
        f"the steps keep their size of {size:g}, so the last one before time {case.time.end:g} is shorter; "
        f"a new run of {layout.CASE} takes {case.time.steps} equal steps instead"
    ]


def _changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, str]:
    """Return by key the changes that a resumed run may not make."""
    old = with_defaults(old, new) | {key: new[key] for key in _AIMS if key in old and key in new}
    return {
        key: f"was {_shown(old.get(key))} and is now {_shown(new.get(key))}"
        for key in {**old, **new}
        if old.get(key) != new.get(key) and (key in _BOUND or not key.startswith(_FREE))
    }


def _shown(value: Any) -> str:
    text = "not given" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:57]}..."


def varying_fields(ground: Ground, materials: Mapping[str, Components]) -> dict[str, Array]:
    """Return the material values that a checkpoint holds: none if the case gives all as numbers."""
    if not ground.has_fields:
        return {}
    fields = {name: materials[name][0] for name in ("shear_modulus", "lame_lambda")}
    if all(len(set(material.mobility)) == 1 for material in ground.descriptions):
        fields["mobility"] = materials["mobility"][0]
    else:
        fields |= {f"mobility_{axis}": materials["mobility"]["xyz".index(axis)] for axis in ground.grid.names}
    absent = tuple(number for number, axis in enumerate("xyz") if axis not in ground.grid.names)
    return {name: values.squeeze(absent) for name, values in fields.items()}


def check_ground(ground: Ground, stored: Mapping[str, Any], path: Path, comm: Communicator) -> None:
    """Refuse ground that is not the checkpoint's, as after a change in numpy's random numbers."""
    count, *others = ground.grid.shape
    rows = range(count * comm.rank // comm.size, count * (comm.rank + 1) // comm.size)
    if not ground.has_fields or not rows:
        return
    for name, values in varying_fields(ground, material_values(ground, (rows, *map(range, others)))).items():
        if not np.allclose(values, stored[name][rows.start : rows.stop], rtol=1e-9, atol=0):
            raise CaseError(
                f"{path}: cannot resume, since the case now gives another field of {name} than it did; "
                f"use the versions named in {layout.SUMMARY}"
            )
