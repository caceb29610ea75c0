import pytest
from sqlalchemy import text

from app.domain.errors import NotFoundError
from app.services import keys
from tests.databases import open_context
from tests.store.stored import add_plant


def start_with(database_url, admin_key):
    with open_context(database_url, admin_key=admin_key) as context:
        return keys.ensure_admin_key(context)


def test_a_key_works_until_revoked_and_is_not_stored(context):
    key, secret = keys.create(context, "battery", "read", ["b", "a"])
    assert keys.authenticate(context, secret) == key
    assert key.plant_ids == ("a", "b")
    assert keys.authenticate(context, secret + "\udc80") is None
    with context.database.reading() as connection:
        assert secret[3:] not in str(connection.execute(text("SELECT * FROM api_keys")).all())

    keys.revoke(context, key.id)
    assert keys.authenticate(context, secret) is None
    with pytest.raises(NotFoundError):
        keys.revoke(context, "nothing")


def test_a_valid_key_comes_with_the_plants_version(context):
    key, secret = keys.create(context, "battery", "read")
    version = add_plant(context).version
    assert keys.authenticate_at(context, secret, "roof") == (key, version)
    assert keys.authenticate_at(context, secret, "ro\0of") == (key, None)
    assert keys.authenticate_at(context, "wrong", "roof") == (None, None)


def test_a_key_for_no_plants_is_not_one_for_all(context):
    assert keys.authenticate(context, keys.create(context, "", "read", [])[1]).plant_ids == ()


def test_only_the_first_start_makes_a_key(context):
    secret = keys.ensure_admin_key(context)
    assert keys.authenticate(context, secret).role == "admin"
    assert keys.ensure_admin_key(context) is None


def test_changing_the_setting_revokes_the_key_before(context, database_url):
    _, other = keys.create(context, "other", "admin")
    for admin_key in ("old", "new", "new"):
        assert start_with(database_url, admin_key) is None
    valid = [keys.authenticate(context, secret) is not None for secret in ("old", "new", other)]
    assert valid == [False, True, True]


def test_a_restart_does_not_undo_a_revocation(context, database_url):
    start_with(database_url, "leaked")
    keys.revoke(context, keys.authenticate(context, "leaked").id)
    start_with(database_url, "leaked")
    assert keys.authenticate(context, "leaked") is None
