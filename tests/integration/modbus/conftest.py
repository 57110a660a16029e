from contextlib import ExitStack, closing

import pytest

from tests.integration.modbus.masters import Libmodbus, Wire


@pytest.fixture
def opened():
    """Closes what it is given when the test ends."""
    with ExitStack() as stack:
        yield lambda master: stack.enter_context(closing(master))


@pytest.fixture
def master(controller, opened):
    """Connects libmodbus to a unit."""
    return lambda unit: opened(Libmodbus(controller.endpoints["modbus"], unit))


@pytest.fixture
def wire(controller, opened):
    return opened(Wire(controller.endpoints["modbus"]))
