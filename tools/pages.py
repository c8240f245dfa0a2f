"""Build the book from chapters that have been run already, as nbval keeps them in $WLC_OUTPUTS.

Usage: python tools/pages.py OUTPUTS OUT
"""

import sys
from pathlib import Path

from wlc_book.build import build_book

if __name__ == "__main__":
    print(build_book({}, Path(sys.argv[2]), already_run=Path(sys.argv[1])))
