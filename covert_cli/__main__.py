"""Where the `covert` command starts, as does `python -m covert_cli`."""

import sys


def main() -> None:
    """Nothing slow is imported until Ctrl-C has an answer."""
    if __name__ == "__main__" and not sys.flags.safe_path:
        sys.path.append(sys.path.pop(0))  # the working folder's random.py must not hide Python's
    from covert_cli.cli.startup import whole_process

    with whole_process():
        from covert_cli.cli.app import app

        app(prog_name="covert")


if __name__ == "__main__":
    main()
