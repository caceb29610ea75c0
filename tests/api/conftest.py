"""`client` and `serve` run a test on SQLite and on PostgreSQL.

For one only: `@pytest.mark.parametrize("backend", ["sqlite"])`.
"""

from contextlib import ExitStack

import pytest

from tests.api.serving import ROOF, serving


@pytest.fixture
def serve(database_url, clock):
    """Starts a service with these settings. Two of them share the database, like two processes."""
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(serving(database_url, clock, **options))


@pytest.fixture
def client(serve):
    """Holds an admin key. Jobs run in threads, and `clock.now` sets the time."""
    return serve()


@pytest.fixture
def roof(client):
    """The path of a plant that has no data yet."""
    assert client.put("/v1/plants/roof", json=ROOF).status_code == 201
    return "/v1/plants/roof"
