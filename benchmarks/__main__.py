import importlib
import sys

import psutil

from benchmarks.measuring import FOLDER

PARTS = (
    "iterations",
    "rings",
    "sites",
    "steps",
    "small",
    "soft_column",
    "start",
    "race",
    "limit",
    "growth",
    "layers",
    "parallel",
    "smoothers",
    "soft",
    "soft_sites",
    "estimates",
    "hard_columns",
    "extrapolation",
    "forecasts",
)

if __name__ == "__main__":
    chosen = sys.argv[1:] or PARTS
    if unknown := set(chosen) - set(PARTS):
        sys.exit(f"unknown part {unknown.pop()!r}; the parts are {', '.join(PARTS)}")
    FOLDER.mkdir(parents=True, exist_ok=True)
    print(f"{psutil.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB; results in {FOLDER}")
    for part in chosen:
        text = "\n\n".join(importlib.import_module(f"benchmarks.{part}").tables())
        (FOLDER / f"{part}.md").write_text(text + "\n")
        print(f"\n## {part}\n\n{text}", flush=True)
