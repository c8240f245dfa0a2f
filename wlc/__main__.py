"""The command line, as `python -m wlc`."""

from wlc.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
