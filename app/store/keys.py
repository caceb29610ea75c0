"""API keys. Only a digest of each secret is stored."""

from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

from sqlalchemy import Connection, Row, bindparam, func, select, update

from app.store.bulk import insert
from app.store.schema import api_keys, plants

Role = Literal["read", "write", "admin"]


@dataclass(frozen=True)
class ApiKey:
    id: str
    name: str
    role: Role
    plant_ids: tuple[str, ...] | None  # None for every plant
    created_at: int
    revoked_at: int | None = None


_KEYS = select(*api_keys.c[*(field.name for field in fields(ApiKey))])
_BY_DIGEST = _KEYS.where(api_keys.c.digest == bindparam("digest")).add_columns(
    select(plants.c.version).where(plants.c.id == bindparam("plant_id")).scalar_subquery()
)


def add(connection: Connection, key: ApiKey, digest: str) -> bool:
    """False if a key has this id or this digest already."""
    statement = insert(connection, api_keys).values(digest=digest, **asdict(key))
    added = connection.execute(statement.on_conflict_do_nothing().returning(api_keys.c.id))
    return added.first() is not None


def find(
    connection: Connection, digest: str, plant_id: str | None = None
) -> tuple[ApiKey | None, int | None]:
    """The key with this digest, revoked or not, and with it the plant's version."""
    row = connection.execute(_BY_DIGEST, {"digest": digest, "plant_id": plant_id}).first()
    return (None, None) if row is None else (_from_row(row), row[-1])


def page(
    connection: Connection, after: str | None = None, limit: int | None = None
) -> list[ApiKey]:
    query = _KEYS.order_by(api_keys.c.id).limit(limit)
    if after is not None:
        query = query.where(api_keys.c.id > after)
    return [_from_row(row) for row in connection.execute(query)]


def revoke(connection: Connection, key_id: str, now: int) -> ApiKey | None:
    statement = (
        update(api_keys)
        .where(api_keys.c.id == key_id)
        .values(revoked_at=func.coalesce(api_keys.c.revoked_at, now))
        .returning(*_KEYS.selected_columns)
    )
    row = connection.execute(statement).first()
    return None if row is None else _from_row(row)


def revoke_others(connection: Connection, id_prefix: str, digest: str, now: int) -> None:
    """Revoke the keys whose id has the prefix, but for the one with this digest."""
    others = api_keys.c.id.startswith(id_prefix), api_keys.c.digest != digest
    statement = update(api_keys).where(*others, api_keys.c.revoked_at.is_(None))
    connection.execute(statement.values(revoked_at=now))


def _from_row(row: Row[*tuple[Any, ...]]) -> ApiKey:
    plant_ids = None if row.plant_ids is None else tuple(row.plant_ids)
    return ApiKey(row.id, row.name, row.role, plant_ids, row.created_at, row.revoked_at)
