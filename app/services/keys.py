"""Makes, checks and revokes API keys."""

import hashlib
import logging
import secrets
from collections.abc import Sequence

from app.domain.errors import NotFoundError
from app.services.context import Context
from app.store import keys
from app.store.keys import ApiKey, Role

logger = logging.getLogger(__name__)

# Lets people and secret scanners tell a key when they see one.
SECRET_PREFIX = "hd_"
# The id is fixed so that, of several processes that start at once, only one makes the key.
FIRST_KEY_ID = "first"
SETTING_ID_PREFIX = "setting-"


def authenticate(context: Context, secret: str) -> ApiKey | None:
    return authenticate_at(context, secret, None)[0]


def authenticate_at(
    context: Context, secret: str, plant_id: str | None
) -> tuple[ApiKey | None, int | None]:
    """The valid key and the plant's version: all that a cached reply needs, in one query."""
    if plant_id is not None and not plant_id.isprintable():
        plant_id = None  # No plant has such an id, and the drivers refuse some of them.
    with context.database.glancing() as connection:
        key, version = keys.find(connection, _digest(secret), plant_id)
    return (key, version) if key and key.revoked_at is None else (None, None)


def create(
    context: Context, name: str, role: Role, plant_ids: Sequence[str] | None = None
) -> tuple[ApiKey, str]:
    """A new key and its secret, which cannot be shown again."""
    allowed = None if plant_ids is None else tuple(sorted(set(plant_ids)))
    key, secret = ApiKey(_new_id(), name, role, allowed, context.now()), _new_secret()
    with context.database.writing() as connection:
        keys.add(connection, key, _digest(secret))
    return key, secret


def revoke(context: Context, key_id: str) -> ApiKey:
    with context.database.writing() as connection:
        key = keys.revoke(connection, key_id, context.now())
    if key is None:
        raise NotFoundError(f"There is no key {key_id!r}. List the keys to see their ids.")
    return key


def ensure_admin_key(context: Context) -> str | None:
    """Store `HELIODRIFT_ADMIN_KEY`. With no key at all, make one and return its secret."""
    if context.settings.admin_key is not None:
        _adopt(context, _digest(context.settings.admin_key.get_secret_value()))
        return None
    with context.database.reading() as connection:
        if keys.page(connection, limit=1):
            return None
    key, secret = ApiKey(FIRST_KEY_ID, "First key", "admin", None, context.now()), _new_secret()
    with context.database.writing() as connection:
        return secret if keys.add(connection, key, _digest(secret)) else None


def _adopt(context: Context, digest: str) -> None:
    """A changed setting revokes the key that it held before. A revoked key stays revoked."""
    with context.database.reading() as connection:
        known, _ = keys.find(connection, digest)
    if known is None:
        now = context.now()
        key = ApiKey(SETTING_ID_PREFIX + _new_id(), "HELIODRIFT_ADMIN_KEY", "admin", None, now)
        with context.database.writing() as connection:
            keys.add(connection, key, digest)
            keys.revoke_others(connection, SETTING_ID_PREFIX, digest, now)
    elif known.revoked_at is not None:
        logger.warning("The key in HELIODRIFT_ADMIN_KEY was revoked. Set it to a new value.")


def _new_id() -> str:
    return secrets.token_hex(8)


def _new_secret() -> str:
    return SECRET_PREFIX + secrets.token_hex(24)


def _digest(secret: str) -> str:
    # A slow hash guards guessable passwords. 192 random bits need none, and every request pays it.
    return hashlib.sha256(secret.encode(errors="backslashreplace")).hexdigest()
