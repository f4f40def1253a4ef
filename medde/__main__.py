"""`python -m medde`."""

import sys

from medde.cli import main

if __name__ == "__main__":
    sys.exit(main())
