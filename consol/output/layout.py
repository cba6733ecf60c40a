"""The names of the files in a result folder."""

from consol.output.folder import Layout

FORMAT = 1
"""The version of the result files, kept in the summary."""

SUMMARY = "summary.json"
HISTORY = "history.csv"
SOLVER = "solver.csv"
RESIDUALS = "residuals.csv"
SERIES = "fields.pvd"
FIELDS = "fields"
CASE = "case.toml"
INPUTS = "inputs"
CHECKPOINT = "checkpoint.h5"
OLDER_CHECKPOINT = "checkpoint.previous.h5"

RUN = Layout(
    mark=SUMMARY,
    signature=b'"program": "consol"',
    patterns=(
        *(HISTORY, SOLVER, RESIDUALS, SERIES, CASE, CHECKPOINT, OLDER_CHECKPOINT),
        f"{FIELDS}/[0-9]*.vtr",
        f"{FIELDS}/[0-9]*.pvtr",
        f"{INPUTS}/*",
        "figures/*.png",
        "figures/*.svg",
        "report.html",
        "export/*",
    ),
)
