"""Saving programs, and their versions."""

import secrets

import pytest

from tests.integration.harness.plant import apply
from tests.integration.programs.programming import step_of
from twinrack import Client
from twinrack.client import AccessDenied
from twinrack.errors import BadValue, Refused

IDLE = step_of("pass")


@pytest.fixture
def client(controller, programs):
    endpoints = controller.endpoints
    with Client(endpoints["api"], **endpoints["admin"], verify=endpoints.get("ca_file", True)) as client:
        yield client


def test_a_syntax_error_is_refused_with_its_line_and_changes_nothing(client):
    client.programs.save("p", IDLE, enabled=False)
    with pytest.raises(BadValue, match="line 2: SyntaxError"):
        client.programs.save("p", step_of("x ="))
    assert [(one["name"], one["state"]) for one in client.programs.all()] == [("p", "disabled")]
    assert client.programs.get("p")["source"] == IDLE
    with pytest.raises(Refused, match="disabled"):
        client.programs.start("p")


def test_versions_are_kept_however_a_program_is_saved_and_can_be_put_back(controller, client):
    large = IDLE + "# é\n" * 24_000
    client.programs.save("kept", large, period_ms=70, enabled=False)
    apply(controller, programs=[{"name": "kept", "source": IDLE, "enabled": False}])
    assert not client.config.apply(client.config.export())["changed"]
    second, first = client.programs.versions("kept")[:2]
    assert (second["saved_by"], client.programs.version("kept", first["version"])["source"]) == ("admin", large)
    client.programs.remove("kept")
    view = client.programs.restore("kept", first["version"])
    assert (view["source"], view["period_ms"], view["state"]) == (large, 70, "disabled")


def test_only_the_newest_versions_are_kept(controller, client):
    controller.sql("INSERT INTO program_versions SELECT 'many', seq, NOW(), NULL, 100, '' FROM seq_1_to_20", root=True)
    client.programs.save("many", IDLE, enabled=False)
    assert [one["version"] for one in client.programs.versions("many")] == list(range(21, 1, -1))


def test_an_operator_starts_and_stops_but_does_not_save(controller, client):
    client.programs.save("p", IDLE)
    login = {"username": "programs-operator", "password": secrets.token_hex(12)}
    controller.api.post("/users", json=login | {"role": "operator"}).raise_for_status()
    try:
        with Client(controller.endpoints["api"], **login, verify=controller.endpoints.get("ca_file", True)) as operator:
            assert operator.programs.stop("p")["state"] == "stopped"
            assert operator.programs.start("p")["state"] != "stopped"
            for deed in (
                lambda: operator.programs.save("p", IDLE),
                lambda: operator.programs.restore("p", 1),
                lambda: operator.programs.remove("p"),
                lambda: operator.config.define("programs", "p", source=IDLE),
            ):
                with pytest.raises(AccessDenied):
                    deed()
    finally:
        controller.api.delete("/users/programs-operator")
