"""`python -m sbfa` is the `sbfa` command."""

import sys

from sbfa._cli import main

if __name__ == "__main__":
    sys.exit(main())
