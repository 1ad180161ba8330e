"""`python -m rtsep` is the `rtsep` command."""

from rtsep.cli.app import main

if __name__ == "__main__":
    main()
