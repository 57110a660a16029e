from contextlib import ExitStack, closing

import pytest

from tests.integration.harness.modbus_device import ModbusDevice, build


@pytest.fixture(scope="session")
def modbus_program(tmp_path_factory):
    return build(tmp_path_factory.mktemp("libmodbus"))


@pytest.fixture
def modbus_device(modbus_program):
    """Starts a libmodbus device: `modbus_device("modbus-rtu")`."""
    with ExitStack() as running:
        yield lambda protocol="modbus-tcp": running.enter_context(closing(ModbusDevice(modbus_program, protocol)))
