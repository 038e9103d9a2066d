"""`python -m covert_cli` is the `covert` command."""

from covert_cli.cli.app import main

if __name__ == "__main__":
    main()
