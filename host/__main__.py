"""`python -m host` is the `rebeam` command."""

from host.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
