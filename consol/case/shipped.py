"""The example cases that come with the package."""

from pathlib import Path

from consol.case.reading.messages import listed, shown, suggestion
from consol.errors import CaseError


def shipped_cases() -> dict[str, Path]:
    """Return the file of each shipped case, by its name."""
    package = Path(__file__).resolve().parent.parent
    # A wheel holds them inside the package, a checkout beside it.
    folder = package / "cases" if (package / "cases").is_dir() else package.parent / "cases"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def shipped_case(name: str) -> Path:
    cases = shipped_cases()
    if path := cases.get(name.lower().removesuffix(".toml")):
        return path
    raise CaseError(
        f"no shipped case is called {shown(name)}.{suggestion(name, cases)} "
        f"There are {listed(cases or ['none'], 'and')}"
    )
