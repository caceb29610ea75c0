"""The command line. Commands import what they need when they run, so `--help` answers at once."""

import os


def main() -> None:
    # Requests and jobs already run side by side, and our matrices are too small to gain from more.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    from app.cli.commands import run

    run()
