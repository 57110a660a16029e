from contextlib import ExitStack, closing

import pytest

from tests.integration.bus.processes import BusProcess, Simulator
from tests.integration.bus.shim import Trace, build_shim, spi_environment
from tests.integration.harness.waiting import wait_for
from twinrack.cards.rack_layout import DEFAULT_RACK, parse_rack
from twinrack.services.io_core.board import DEFAULT_BOARD, SHIPPED


@pytest.fixture(scope="session")
def lone_simulator():
    with closing(Simulator()) as simulator:
        wait_for(simulator.is_serving)
        yield simulator


@pytest.fixture
def simulator(lone_simulator):
    """With new cards in the default rack, and no faults."""
    for slot, name in enumerate(parse_rack(DEFAULT_RACK)):
        lone_simulator.put(f"/slots/{slot}/faults", mute=False, corrupt_rate=0)
        if name:
            lone_simulator.put(f"/slots/{slot}", type=name, power_up_ms=0)
        else:
            lone_simulator.http.delete(f"/slots/{slot}")
    return lone_simulator


@pytest.fixture(scope="session")
def shim_library(tmp_path_factory):
    return build_shim(tmp_path_factory.mktemp("shim"))


@pytest.fixture
def trace(tmp_path):
    return Trace(tmp_path)


@pytest.fixture
def over_tcp(simulator):
    return simulator.variables


@pytest.fixture
def over_spi(simulator, shim_library, tmp_path):
    return spi_environment(tmp_path, simulator.bus_port, shim_library)


@pytest.fixture
def over_spi_with_gpio_enable(over_spi, tmp_path):
    board = tmp_path / "own-overlay.toml"
    board.write_text((SHIPPED / f"{DEFAULT_BOARD}.toml").read_text().replace('"chip-select"', "233"))
    return over_spi | {"TWINRACK_BOARD": str(board), "SHIM_ENABLE_IS_GPIO": "1"}


@pytest.fixture
def bus_process():
    """Starts processes that are ready to open a bus, and ends them after the test."""
    with ExitStack() as started:

        def start(variables, **more):
            process = BusProcess(variables | more)
            started.callback(process.kill)
            return process

        yield start
