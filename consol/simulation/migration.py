"""The driver's memory in checkpoints of versions 1 and 2, brought into the present layout."""

from collections.abc import Mapping
from typing import Any


def migrated(values: Mapping[str, Any], scheme: str) -> Mapping[str, Any]:
    """Return the memory as version 3 has it. `scheme` is the case's time scheme."""
    if "observers" in values:
        return values
    tally = values["tally"]
    displacement, pressure = tally.get("largest", (0.0, 0.0))
    return {
        # Checkpoints that name no scheme are older than `auto`.
        "scheme": "bdf2" if scheme == "auto" else scheme,
        "origin": 0.0,
        **values,
        "steps": tally["steps"],
        "jump_due": tally["jump_due"],
        "observers": {
            "saved_states": {"earned": values["highlights"]["earned"], "content": tally["content"]},
            "strain": {"largest": tally["strain"]},
            "soil_warnings": {"kinds_given": list(tally.get("doubts", ()))},
            "water_balance": {
                "first_content": tally["first_content"],
                "imbalance": tally["imbalance"],
                "scale": tally["water"],
            },
            "field_sizes": {"displacement": displacement, "pressure": pressure},
            "residual_settlement": {"largest": values.get("residual_settlement")},
        },
    }
