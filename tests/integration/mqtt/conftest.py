import pytest

from tests.integration.mqtt.clients import wait_for_state


@pytest.fixture
def broker(controller):
    return controller.endpoints["mqtt"]


@pytest.fixture
def subscriber(controller):
    subscriber = controller.mqtt("/plc/#")
    wait_for_state(subscriber, "/plc/status", "online")
    return subscriber
