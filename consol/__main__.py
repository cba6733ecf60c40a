"""`python -m consol` is the `consol` command."""

import sys

from consol.cli import main

if __name__ == "__main__":
    sys.exit(main())
