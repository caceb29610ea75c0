import pytest

from tests.providers.server import server  # noqa: F401


@pytest.fixture
def backend(request):
    """SQLite, unless a test asks for both databases."""
    return getattr(request, "param", "sqlite")
