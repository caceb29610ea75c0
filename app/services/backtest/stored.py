"""Backtests of stored plants. They run as jobs, and their results and reports are kept."""

import secrets
from collections.abc import Mapping
from typing import Any

from app.domain.time import format_instant
from app.methods.base import Progress
from app.reports.backtest.report import render_report
from app.services.backtest.options import BacktestOptions
from app.services.backtest.run import plan_backtest, run_backtest
from app.services.context import Context
from app.store import backtests, plants
from app.store.records import StoredRecords


def check_backtest(context: Context, plant_id: str, options: BacktestOptions) -> None:
    """Refuses at once what the job would refuse before its first forecast."""
    with context.database.reading() as connection:
        plan_backtest(StoredRecords(connection, plants.get(connection, plant_id)), options)


def backtest_job(
    context: Context, plant_id: str, arguments: Mapping[str, Any], progress: Progress
) -> dict[str, Any]:
    with context.database.reading() as connection:
        plant = plants.get(connection, plant_id)
        records = StoredRecords(connection, plant).in_memory()
    result = run_backtest(plant_id, records, BacktestOptions(**arguments), progress)
    html, backtest_id, now = render_report(result), secrets.token_hex(8), context.now()
    document = {
        "id": backtest_id,
        "created_at": format_instant(now),
        "report_url": f"/v1/plants/{plant_id}/backtests/{backtest_id}/report",
        **result.model_dump(mode="json"),
    }
    with context.database.writing() as connection:
        plants.hold(connection, plant)
        backtests.add(connection, plant, backtest_id, document, html, now)
    return document


def list_backtests(context: Context, plant_id: str) -> list[dict[str, Any]]:
    with context.database.reading() as connection:
        return backtests.results(connection, plants.get(connection, plant_id))


def get_backtest(context: Context, plant_id: str, backtest_id: str) -> dict[str, Any]:
    with context.database.reading() as connection:
        return backtests.result(connection, plants.get(connection, plant_id), backtest_id)


def get_report(context: Context, plant_id: str, backtest_id: str) -> str:
    with context.database.reading() as connection:
        return backtests.html(connection, plants.get(connection, plant_id), backtest_id)
