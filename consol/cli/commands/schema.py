"""`consol schema`."""

from consol.cli.console import leads, say


def schema() -> None:
    """Print the JSON Schema of a case file, for editors."""
    from consol.case.json_schema import schema_text

    if leads():
        say(schema_text().rstrip())
