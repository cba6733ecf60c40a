"""Release 1.0, from the repository's history, to be timed beside the present code."""

import compileall
import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_COMMIT = "6a70bd40fd5cd7942b6218a804de3a71c6e9f58a"
ROOT = Path(__file__).parents[1]


@contextmanager
def released_tree() -> Iterator[Path]:
    """A folder to put on the path. It has its bytecode, as an installed package has."""
    archive = subprocess.run(
        ["git", "archive", _COMMIT, "consol", "cases"], cwd=ROOT, check=True, stdout=subprocess.PIPE
    )
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        compileall.compile_dir(folder, quiet=1)
        yield Path(folder)
