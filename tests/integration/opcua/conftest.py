from contextlib import closing

import pytest

from tests.integration.harness.waiting import wait_for
from tests.integration.opcua.node_opcua import NodeOpcua, plant


@pytest.fixture(scope="session")
def node_process(tmp_path_factory):
    with closing(NodeOpcua(tmp_path_factory.mktemp("pki"))) as process:
        yield process


@pytest.fixture
def node(node_process):
    yield node_process
    node_process.call("disconnect_all")


@pytest.fixture
def connect(node, controller):
    """Connects as admin, unless told otherwise. The certificates that it leaves are removed."""
    yield lambda **options: node.connect(controller.endpoints["opcua"], **controller.endpoints["admin"] | options)
    controller.sql("DELETE FROM opcua_certificates", root=True)


@pytest.fixture
def client(connect):
    return connect()


@pytest.fixture
def define(controller):
    """Stores tags, and waits until a client can find them."""

    def define(client, *tags):
        controller.api.put("/config", json={"tags": list(tags)}).raise_for_status()
        last = plant(f"Tags/{tags[-1]['name']}")
        wait_for(lambda: client.read(last)["status"], "Good")

    return define
