"""Who may do what. The rules go by path and method, so a new route is guarded without a word."""

import re

from starlette.exceptions import HTTPException

from app.store import plants
from app.store.keys import ApiKey, Role

_RANK: dict[Role, int] = {"read": 0, "write": 1, "admin": 2}
_GUARDED = re.compile(r"/(v1|metrics)(/|$)")
_KEYS = re.compile(r"/v1/keys(/|$)")
_WHOLE_FLEET = re.compile(r"/(v1/keys|metrics)(/|$)")
_ONE_PLANT = re.compile(r"/v1/plants/([^/]+)")
_CHALLENGE = {"WWW-Authenticate": "Bearer"}


def is_guarded(path: str) -> bool:
    return _GUARDED.match(path) is not None


def role_needed(method: str, path: str) -> Role:
    if _KEYS.match(path):
        return "admin"
    # The SDE routes take a body, but store nothing.
    return "read" if method in ("GET", "HEAD") or path.startswith("/v1/sde/") else "write"


def bearer_secret(authorization: str) -> str:
    scheme, _, secret = authorization.partition(" ")
    if scheme.lower() != "bearer" or not secret.strip():
        detail = (
            "This needs an API key. Send the header `Authorization: Bearer KEY`. The first start "
            "prints a key, and `heliodrift keys create` makes more."
        )
        raise HTTPException(401, detail, _CHALLENGE)
    return secret.strip()


def require_key(key: ApiKey | None) -> ApiKey:
    if key is None:
        detail = "This key is unknown or revoked. Make one with `heliodrift keys create`."
        raise HTTPException(401, detail, _CHALLENGE)
    return key


def authorise(key: ApiKey, method: str, path: str) -> None:
    needed = role_needed(method, path)
    if _RANK[key.role] < _RANK[needed]:
        raise HTTPException(403, f"This key's role is `{key.role}`. Use one with `{needed}`.")
    if key.plant_ids is None:
        return
    if _WHOLE_FLEET.match(path):
        raise HTTPException(403, "This key is limited to some plants. Use one that is not.")
    if named := _ONE_PLANT.match(path):
        check_plant(key, named[1])


def check_plant(key: ApiKey, plant_id: str) -> None:
    """A plant that the key may not see looks like one that does not exist."""
    if key.plant_ids is not None and plant_id not in key.plant_ids:
        raise plants.not_found(plant_id)
