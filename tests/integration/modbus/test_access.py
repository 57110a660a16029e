"""The allow list, the read-only switch, the cap and the shedding of connections, on one server that has them all."""

from contextlib import closing
from pathlib import Path

import pytest

from tests.integration.harness.local import LocalController
from tests.integration.harness.waiting import wait_for
from tests.integration.modbus.masters import Wire, frame
from twinrack.twin.events import BURST

READ = "03 0000 0001"
ZERO = "03020000"
KEEPALIVE_TIMER = "02"
SETTINGS = {
    "TWINRACK_MODBUS_ALLOW": "127.0.0.1, 127.0.1.0/24",
    "TWINRACK_MODBUS_READ_ONLY": "true",
    "TWINRACK_MODBUS_MAX_CLIENTS": "3",
    "TWINRACK_MODBUS_IDLE_SECONDS": "7",
}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    controller = LocalController(tmp_path_factory.mktemp("guarded") / "state")
    try:
        yield controller.start("--only", "io-core,modbus-server", env=SETTINGS)
    finally:
        controller.stop()
    assert "Traceback" not in controller.log()


@pytest.fixture
def connect(guarded, opened):
    return lambda source=None: opened(Wire(guarded.endpoints["modbus"], source))


def shed(guarded, words):
    events = guarded.sql("SELECT message FROM events WHERE kind = 'modbus_shed_connections'")
    return sum(words in message for (message,) in events)


def test_only_the_listed_networks_are_served(connect):
    assert connect("127.0.1.9").ask(2, READ) == ZERO
    assert connect("127.0.0.2").ask(2, READ) is None


def test_read_only_server_gives_01_for_every_write(guarded, connect):
    wire = connect()
    for unit, pdu in [
        (0, "05 0000 ff00"),
        (0, "0f 0000 0001 01 01"),
        (2, "06 0000 0001"),
        (2, "10 0000 0001 02 0001"),
        (2, "16 0000 0000 0001"),
        (2, "17 0000 0001 0000 0001 02 0001"),
    ]:
        assert wire.ask(unit, pdu) == f"{int(pdu[:2], 16) | 0x80:02x}01"
    assert not any(guarded.bench.bits(0) + guarded.bench.halfs(2))


def test_kernel_watches_each_connection_for_a_dead_peer(guarded, connect):
    wire = connect()
    assert wire.ask(2, READ) == ZERO
    ends = [f"0100007F:{port:04X}" for _, port in (wire.socket.getpeername(), wire.socket.getsockname())]

    def timers():
        rows = (line.split() for line in Path("/proc/net/tcp").read_text().splitlines())
        return [row[5][:2] for row in rows if row[1:3] == ends]

    wait_for(timers, [KEEPALIVE_TIMER])


def test_full_server_refuses_until_a_client_has_long_been_idle_and_sheds_the_dead(guarded, connect):
    first, stuck, idle = connect(), connect(), connect()
    assert [wire.ask(2, READ) for wire in (first, stuck, idle)] == [ZERO] * 3
    stuck.send(frame(2, READ)[:9])
    assert connect().ask(2, READ) is None

    def is_let_in():
        with closing(Wire(guarded.endpoints["modbus"])) as newcomer:
            return newcomer.ask(2, READ) == ZERO

    wait_for(is_let_in)
    assert [wire.reply() for wire in (first, stuck, idle)] == [None] * 3
    wait_for(lambda: [shed(guarded, words) for words in ("its place", "unfinished", "idle for")], [1, 1, 1])


def test_flood_of_refusals_and_bad_frames_fills_neither_log_nor_events(guarded, connect):
    for _ in range(300):
        with closing(Wire(guarded.endpoints["modbus"], "127.0.0.2")) as stranger:
            assert stranger.reply() is None
    wire = connect()
    wire.send(frame(2, READ, protocol=1) * 1000)
    assert wire.ask(2, READ) == ZERO
    count = "SELECT COUNT(*) FROM events WHERE kind IN ('modbus_refused_connections', 'modbus_bad_frames')"
    assert wait_for(lambda: guarded.sql(count)[0][0]) < 3 * BURST
    assert guarded.log().count("Modbus client") < 3 * BURST
