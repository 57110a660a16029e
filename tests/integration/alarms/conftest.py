import pytest

from tests.integration.alarms.panel import Panel


@pytest.fixture
def panel(controller):
    controller.wait_until_healthy()
    yield Panel(controller)
    controller.wait_until_healthy()
