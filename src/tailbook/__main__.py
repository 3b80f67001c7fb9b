"""``python -m tailbook`` is the same as ``tailbook``."""

import sys

from tailbook.cli import main

if __name__ == "__main__":
    sys.exit(main())
