"""What goes over the socket, byte for byte. Most of these are cases that pymodbus's own server gets wrong."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from tests.integration.harness.waiting import stays, wait_for
from tests.integration.modbus.masters import Wire, frame

READ = "03 0000 0001"
ZERO = "03020000"


def test_requests_in_one_segment_are_carried_out_and_answered_in_order(controller, wire):
    started = time.monotonic()
    requests = [pdu for value in range(1, 6) for pdu in (f"060000{value:04x}", READ)]
    wire.send(*(frame(2, pdu, number) for number, pdu in enumerate(requests)))
    replies = [wire.reply() for _ in requests]
    assert wire.transactions == list(range(10))
    assert replies[0::2] == requests[0::2]
    assert replies[1::2] == [f"0302{value:04x}" for value in range(1, 6)]
    assert [change["value"] for change in controller.bench.changes(2, started)] == [1, 2, 3, 4, 5]


def test_request_in_pieces_gets_one_reply(wire):
    for byte in frame(2, "06 0000 0009"):
        wire.send(bytes([byte]))
        time.sleep(0.005)
    assert wire.reply() == "0600000009"
    assert wire.ask(2, READ) == "03020009"


def test_pipelined_mask_writes_lose_no_update(controller, wire):
    wire.send(frame(2, "16 0000 fffe 0001"), frame(2, "16 0000 fffd 0002"))
    assert [wire.reply(), wire.reply()] == ["160000fffe0001", "160000fffd0002"]
    assert controller.bench.halfs(2)[0] == 3


def test_single_writes_are_echoed(wire):
    assert wire.ask(0, "05 0002 ff00") == "050002ff00"
    assert wire.ask(2, "06 0002 abcd") == "060002abcd"


def test_function_23_writes_nothing_if_any_part_is_bad(controller, wire):
    assert wire.ask(2, "17 0007 0002 0000 0001 02 0007") == "9702"
    assert wire.ask(2, "17 0000 007e 0000 0001 02 0007") == "9703"
    assert wire.ask(2, "17 0000 0001 0000 0000 00") == "9703"
    assert not any(controller.bench.halfs(2))


def test_malformed_request_gets_03_and_the_connection_goes_on(controller, wire):
    for pdu in ("03", "03 0000", "05 0000 0001", "05 0000 ff00 00", "0f 0000 0008 02 ffff", "01 0000 07d1"):
        assert wire.ask(0, pdu) == f"8{pdu[1]}03"
    assert wire.ask(2, "10 0000 007c f8" + "0001" * 124) == "9003"
    assert not any(controller.bench.bits(0) + controller.bench.halfs(2))


def test_no_function_answers_with_invented_data(wire):
    for pdu in ("14 07 06 0001 0000 0001", "15 09 06 0001 0000 0001 0001", "18 0000", "08 0000 0000", "07"):
        assert wire.ask(2, pdu) == f"{int(pdu[:2], 16) | 0x80:02x}01"


def test_only_a_unit_that_is_there_identifies_itself(wire):
    assert bytes.fromhex(wire.ask(2, "2b 0e 01 00")).startswith(b"\x2b\x0e\x01\x82\0\0\3\0\x08twinrack\1\x038SA")
    assert bytes.fromhex(wire.ask(255, "2b 0e 04 05")).endswith(b"controller")
    assert wire.ask(2, "2b 0e 04 80") == "ab02"
    assert wire.ask(5, "2b 0e 01 00") == "ab0b"


def test_frame_of_another_protocol_is_passed_over_and_the_next_is_answered(wire):
    wire.send(frame(2, "06 0000 0001", 1, protocol=7), frame(2, READ, 2))
    assert (wire.reply(), wire.transactions) == (ZERO, [2])


def test_oversized_frame_ends_the_connection_at_once(controller, wire):
    wire.send(frame(2, READ), bytes.fromhex("0001 0000 ffff"), frame(2, "06 0000 0001"))
    assert [wire.reply(), wire.reply()] == [ZERO, None]
    assert not any(controller.bench.halfs(2))


def test_client_that_half_closes_gets_its_replies(wire):
    wire.send(frame(2, "06 0000 0005"), frame(2, READ), b"\0\1\0")
    wire.socket.shutdown(socket.SHUT_WR)
    assert [wire.reply() for _ in range(3)] == ["0600000005", "03020005", None]


def test_long_pipeline_is_answered_in_full_and_the_next_write_works(wire):
    count = 20_000
    with ThreadPoolExecutor(1) as pool:
        pool.submit(wire.send, *(frame(2, READ, number) for number in range(count)))
        assert {wire.reply() for _ in range(count)} == {ZERO}
    assert wire.transactions == list(range(count))
    assert wire.ask(2, "06 0000 0001") == "0600000001"


def test_client_that_never_reads_is_no_longer_read_and_others_are_served(controller, wire, opened):
    deaf = opened(Wire(controller.endpoints["modbus"]))
    deaf.socket.settimeout(0.5)

    def is_blocked():
        with suppress(TimeoutError):
            deaf.send(frame(2, "2b 0e 02 00") * 10_000)
            return False
        return True

    wait_for(is_blocked, timeout=30)
    assert wire.ask(2, "06 0000 0001") == "0600000001"


def test_pipelined_writes_keep_their_deadline_and_only_acknowledged_ones_reach_the_card(controller, wire):
    started, values = time.monotonic(), range(1, 2001)
    wire.send(*(frame(2, f"06 0000 {value:04x}") for value in values))
    replies = {value: wire.reply() for value in values}
    acknowledged = [value for value, reply in replies.items() if reply != "8604"]
    assert 0 < len(acknowledged) < 400
    assert [change["value"] for change in controller.bench.changes(2, started)] == acknowledged


def test_writes_for_a_pulled_card_are_refused_and_none_runs_later(controller, wire):
    controller.pull(0)
    wait_for(lambda: wire.ask(0, "01 0000 0001"), "810b")
    assert {wire.ask(0, "05 0000 ff00") for _ in range(20)} == {"850b"}
    controller.plug(0, "8SD")
    stays(lambda: any(controller.bench.bits(0)), False, seconds=0.3)


def test_writes_that_piled_up_while_the_server_was_frozen_get_04(controller, wire, opened):
    assert wire.ask(2, READ) == ZERO
    with controller.frozen("modbus-server"):
        newcomer = opened(Wire(controller.endpoints["modbus"]))
        wire.send(frame(2, "06 0000 0001") * 1000)
        newcomer.send(frame(2, "06 0001 0001"))
        stays(lambda: any(controller.bench.halfs(2)), False, seconds=0.7)
    assert {wire.reply() for _ in range(1000)} | {newcomer.reply()} == {"8604"}
    wait_for(lambda: wire.ask(2, "06 0002 0001"), "0600020001")
    assert controller.bench.halfs(2)[:3] == [0, 0, 1]


def test_stale_rack_gets_0b_on_every_unit(controller, wire):
    with controller.frozen("io-core"):
        wait_for(lambda: wire.ask(2, READ), "830b")
        assert [wire.ask(255, "04 0000 0008"), wire.ask(2, "06 0000 0001")] == ["840b", "860b"]
    wait_for(lambda: wire.ask(2, READ), ZERO)
