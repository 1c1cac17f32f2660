"""`python -m lifemix` is the `lifemix` command."""

import sys

from lifemix.cli import main

if __name__ == "__main__":
    sys.exit(main())
