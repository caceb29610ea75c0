"""Schemathesis makes valid and invalid requests from the OpenAPI document."""

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.specs.openapi import checks

from app.api.application import application
from tests.api import golden
from tests.api.serving import ROOF, serving
from tests.databases import Clock

SCHEMA = schemathesis.openapi.from_dict(application().openapi())
OPERATIONS = [result.ok() for result in SCHEMA.get_all_operations()]
CHECKS = [
    schemathesis.checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
# Each costs about 30 ms. For a deeper search: `pytest --hypothesis-profile default`.
EXAMPLES = 4 if settings.get_current_profile_name() == "seeded" else 60


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """No job runs, so no generated plant can reach a weather service."""
    url = f"sqlite:///{tmp_path_factory.mktemp('generated') / 'db.sqlite'}"
    with serving(url, Clock(golden.MIDNIGHT), jobs=False) as client:
        golden.load(client)
        yield client


@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda operation: operation.label)
def test_no_request_gives_a_500_or_breaks_the_schema(client, operation, monkeypatch):
    monkeypatch.setattr("app.api.jobs.WAIT_SECONDS", 0)
    # A made-up id finds nothing. The plant with data is used wherever it would stay as it is.
    reads_plant = operation.method == "get" and operation.path.startswith("/v1/plants/{id}")
    cases = st.one_of([operation.as_strategy(generation_mode=mode) for mode in GenerationMode])

    @given(cases)
    @settings(
        max_examples=EXAMPLES,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=HealthCheck,
    )
    def send(case):
        if operation.path.startswith("/v1/plants/{id}"):
            client.put("/v1/plants/scratch", json=ROOF)
            case.path_parameters["id"] = "golden" if reads_plant else "scratch"
        request = requests.Request(**case.as_transport_kwargs("http://testserver")).prepare()
        headers = {"Content-Type": request.headers.get("Content-Type", "")}
        reply = client.request(request.method, request.url, content=request.body, headers=headers)
        case.validate_response(reply, checks=CHECKS)

    send()
