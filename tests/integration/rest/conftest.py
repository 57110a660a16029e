import itertools
from contextlib import ExitStack

import httpx
import pytest

from tests.integration.rest.answers import PASSWORD
from twinrack import Client

_ADDRESSES = (f"127.0.1.{number}" for number in itertools.count(1))


@pytest.fixture
def api(controller):
    return controller.api


@pytest.fixture
def client(controller):
    with Client.local(controller.state) as client:
        yield client


@pytest.fixture
def visitor(controller):
    """Makes HTTP clients, each from a loopback address of its own, so that its wrong passwords limit no other."""
    with ExitStack() as stack:

        def visit(token=None):
            http = httpx.Client(
                base_url=controller.api.base_url,
                headers={"Authorization": f"Bearer {token}"} if token else {},
                transport=httpx.HTTPTransport(local_address=next(_ADDRESSES), verify=False),
                timeout=10,
            )
            return stack.enter_context(http)

        yield visit


@pytest.fixture
def user(api, visitor):
    """Adds a user for this test, and returns an HTTP client that is signed in as them."""
    added = []

    def add(username, role):
        api.post("/users", json={"username": username, "password": PASSWORD, "role": role}).raise_for_status()
        added.append(username)
        signed_in = visitor().post("/login", json={"username": username, "password": PASSWORD})
        return visitor(signed_in.raise_for_status().json()["token"])

    yield add
    for username in added:
        api.delete(f"/users/{username}")
