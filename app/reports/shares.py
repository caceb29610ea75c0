"""A portfolio's scenarios with each plant's share of them."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from app.domain.arrays import Floats
from app.reports.views import Scenarios, rounded


@dataclass(frozen=True)
class Shares:
    total: Scenarios
    plants_kw: dict[str, Floats]  # each like `total.power_kw`

    def fields(self) -> dict[str, Any]:
        fields = self.total.fields()
        shares = {plant: rounded(power) for plant, power in self.plants_kw.items()}
        for at, scenario in enumerate(fields["scenarios"]):
            scenario["plants_kw"] = {plant: power[at] for plant, power in shares.items()}
        return fields

    def table(self) -> pd.DataFrame:
        """A row for each scenario and plant. A scenario's rows add up to its sum."""
        tables = {
            plant: replace(self.total, power_kw=power).table()
            for plant, power in self.plants_kw.items()
        }
        table = pd.concat(tables, names=["plant", "scenario"]).swaplevel()
        return table.sort_index().reset_index()
