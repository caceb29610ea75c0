"""How often the 90% band of `physical` holds on a plant with no history, left out of the prior.

`paper` has no column: it cannot forecast without history.
"""

from dataclasses import replace

from app.domain.known import Known
from app.domain.series import READINGS, empty_frame
from app.methods import physical
from app.methods.jacobi.levels import LevelModel
from app.methods.views import Forecast
from app.scoring.pairs import Pairs
from app.services.backtest.evidence import Collector
from app.services.backtest.replay import Issued
from benchmarks.accuracy import command
from benchmarks.accuracy.calibration import print_coverage
from benchmarks.accuracy.protocol import PLANTS, issues_of
from benchmarks.datasets import GEFCOM, OBSERVED, PVOD, load_plant
from benchmarks.fit_prior import fit_prior

LIMITS = (0.80, 0.97)


def stranger(name: str, period: str) -> Pairs:
    """Plants that share their region and their weather model are left out together."""
    kin = next((family for family in (GEFCOM, PVOD) if name in family), (name,))
    levels = LevelModel.untrained(fit_prior(tuple(other for other in PLANTS if other not in kin)))
    records = load_plant(name)
    unmetered, collector = replace(records, all_readings=empty_frame(READINGS)), Collector(records)
    for issue in issues_of(name, period):
        if not records.readings(issue.start, issue.end).empty:
            known = Known(unmetered, issue.as_of, name in OBSERVED)
            process = physical.predict(known, issue.start, issue.end, levels)
            collector.add(Issued(issue, known, Forecast("physical", None, process, known)))
    return collector.evidence().power


def main() -> None:
    arguments = command.parse(command.parser(__doc__, PLANTS, methods=()))
    period = arguments.period
    print_coverage(arguments.plants, ["physical"], lambda name, _: stranger(name, period), LIMITS)


if __name__ == "__main__":
    main()
