"""`python -m icpm` is the gr-icpm command."""

from icpm.cli.main import main

if __name__ == "__main__":
    main()
