"""`python -m parcomp`."""

import sys

from parcomp._cli import main

if __name__ == "__main__":
    sys.exit(main())
