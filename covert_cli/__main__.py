"""The entry point of the `covert` command, and of `python -m covert_cli`."""

import sys


def main() -> None:
    """Run the command. Nothing slow is imported before Ctrl-C has its handler."""
    if __name__ == "__main__" and not sys.flags.safe_path:
        # `python -m` searches the working folder first, where a random.py would hide Python's own.
        sys.path.append(sys.path.pop(0))
    from covert_cli.cli.startup import whole_process

    with whole_process():
        from covert_cli.cli.app import app

        app(prog_name="covert")


if __name__ == "__main__":
    main()
