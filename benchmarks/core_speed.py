"""Times the mathematics beside its peers: `python -m benchmarks.core_speed [GROUP ...]`.

The peers come with the `bench` extra. The exit status is 1 if a target is missed.
"""

import argparse
import sys

from threadpoolctl import threadpool_limits

from benchmarks.core import fitting, growth, sampling
from benchmarks.tables import print_header, print_row

GROUPS = {
    "table-one": sampling.table_one,
    "sampler": sampling.sampler,
    "solver": sampling.solver,
    "paper": fitting.paper,
    "identification": fitting.identification,
    "reduction": fitting.reduction,
    "growth": growth.growth,
}
VERDICTS = {True: "met", False: "MISSED", None: ""}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"of {', '.join(GROUPS)}")
    names = parser.parse_args().groups or list(GROUPS)
    if unknown := set(names) - set(GROUPS):
        parser.error(f"no group {', '.join(sorted(unknown))}; choose from {', '.join(GROUPS)}")
    print_header("Work", "Heliodrift", "Peer", "Result", "Target", "")
    missed = False
    with threadpool_limits(1):
        for name in names:
            try:
                for row in GROUPS[name]():
                    cells = (row.work, row.ours, row.peer, row.result, row.target)
                    print_row(*cells, VERDICTS[row.met])
                    missed |= VERDICTS[row.met] == "MISSED"
            except ModuleNotFoundError as error:
                sys.exit(f"`{name}` needs {error.name}. Run: pip install -e '.[bench]'")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
