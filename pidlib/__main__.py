"""``python -m pidlib`` is the ``pidlib`` command."""

from pidlib.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
