"""How often the day-ahead 90% band holds in daylight, at one hour and at each plant's own step."""

from benchmarks.accuracy import command
from benchmarks.accuracy.calibration import print_coverage
from benchmarks.accuracy.protocol import PLANTS, day_ahead, own_step

LIMITS = (0.87, 0.93)


def main() -> None:
    arguments = command.parse(command.parser(__doc__, PLANTS))
    plants, methods, period = arguments.plants, arguments.methods, arguments.period
    print("At one hour:\n")
    print_coverage(plants, methods, lambda name, method: day_ahead(name, method, period), LIMITS)
    print("At the plant's own step:\n")
    print_coverage(
        plants, methods, lambda name, by: day_ahead(name, by, period, own_step(name)), LIMITS
    )


if __name__ == "__main__":
    main()
