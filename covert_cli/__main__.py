"""Where the `covert` command starts, as does `python -m covert_cli`."""

import gc
import os
import sys


def main() -> None:
    """Nothing slow is imported until Ctrl-C has an answer."""
    if __name__ == "__main__" and not sys.flags.safe_path:
        sys.path.append(sys.path.pop(0))  # the working folder's random.py must not hide Python's
    from covert_cli.cli import interrupts

    interrupts.install()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small or sparse
    gc.set_threshold(200_000)  # do not search the libraries for garbage as they load
    from covert_cli.cli.app import app

    try:
        app(prog_name="covert")
    finally:
        gc.freeze()  # nor at exit


if __name__ == "__main__":
    main()
