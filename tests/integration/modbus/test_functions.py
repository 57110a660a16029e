"""Every function, with libmodbus as the master. Slots 0 to 4 hold 8SD, 8ED, 8SA, 8EA and 32SD."""

import ctypes
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from tests.integration.harness.waiting import wait_for
from tests.integration.modbus.masters import Libmodbus


def test_inputs_are_read(controller, master):
    digital, analog = master(1), master(3)
    controller.bench.set_input(1, 2, 1)
    controller.bench.set_input(3, 7, 65535)
    wait_for(lambda: digital.read("input_bits", 1, 3), [0, 1, 0])
    wait_for(lambda: analog.read("input_registers", 6, 2), [0, 65535])


def test_unit_0_is_slot_0_and_no_broadcast(controller, master):
    assert master(0).call("write_bit", 5, 1) is None
    assert controller.bench.bits(0) == [0, 0, 0, 0, 0, 1, 0, 0]
    assert not any(controller.bench.bits(4))


def test_coils_are_written_across_byte_borders(controller, master):
    card, pattern = master(4), [1, 0, 1, 1, 0, 0, 1, 1, 1, 0, 1]
    assert card.write("bits", 5, pattern) is None
    assert card.read("bits", 0, 32) == controller.bench.bits(4) == [0] * 5 + pattern + [0] * 16


def test_registers_are_written_masked_and_read_back(controller, master):
    card = master(2)
    assert card.write("registers", 0, [0x12, 2, 65535]) is None
    assert card.call("mask_write_register", 0, 0xF2, 0x25) is None
    assert card.write_and_read(3, [4, 5], 0, 6) == [0x17, 2, 65535, 4, 5, 0]
    assert controller.bench.halfs(2) == [0x17, 2, 65535, 4, 5, 0, 0, 0]


def test_read_straight_after_an_acknowledged_write_has_the_new_value(master):
    writer, reader = master(2), master(2)
    for value in range(1, 41):
        assert writer.call("write_register", 3, value) is None
        assert reader.read("registers", 3, 1) == [value]


def test_mbpoll_writes_and_reads(controller):
    assert controller.modbus.write(2, "holding_registers", 3, 20000) is None
    assert controller.modbus.read(2, "holding_registers", 2, 2) == [0, 20000]


def test_unit_255_lists_the_types_and_has_nothing_else(master):
    rack = master(255)
    assert rack.read("input_registers", 0, 8) == [16, 17, 18, 19, 20, 0, 0, 0]
    assert rack.read("input_registers", 7, 2) == rack.read("registers", 0, 1) == rack.call("write_bit", 0, 1) == 2


def test_absent_module_gets_0b(master):
    for unit in (5, 16, 247):
        assert master(unit).read("bits", 0, 1) == master(unit).call("write_bit", 0, 1) == 0x0B


def test_missing_address_gets_02_and_nothing_is_written(controller, master):
    assert master(0).read("bits", 7, 2) == master(0).read("input_registers", 0, 1) == 2
    assert master(0).write("bits", 6, [1, 1, 1]) == master(1).call("write_bit", 0, 1) == 2
    assert master(2).write("registers", 65535, [1, 1]) == 2
    assert not any(controller.bench.bits(0) + controller.bench.halfs(2))


def test_hidden_point_gets_02_and_nothing_is_written(controller, master):
    card = master(0)
    controller.sql("UPDATE visibility_config SET visibility = 'hidden' WHERE module = 0 AND address = 1")
    wait_for(lambda: card.read("bits", 0, 2), 2)
    assert card.write("bits", 0, [1, 1]) == 2
    assert card.read("bits", 0, 1) == [0]
    assert not any(controller.bench.bits(0))


def test_unknown_function_gets_01(master):
    assert master(0).call("report_slave_id", 8, ctypes.create_string_buffer(8)) == 1


def test_masters_that_mask_one_register_lose_no_update(controller, master):
    masters = [master(2) for _ in range(16)]
    with ThreadPoolExecutor(16) as pool:
        failures = pool.map(lambda n: masters[n].call("mask_write_register", 0, 0xFFFF ^ 1 << n, 1 << n), range(16))
        assert set(failures) == {None}
    assert controller.bench.halfs(2)[0] == 0xFFFF


def test_clients_come_and_go_while_others_poll(controller, master):
    assert master(2).call("write_register", 0, 77) is None

    def poll(card):
        return [card.read("registers", 0, 1) for _ in range(300)]

    def visit(_):
        with closing(Libmodbus(controller.endpoints["modbus"], 2)) as card:
            return card.read("registers", 0, 1)

    with ThreadPoolExecutor(16) as pool:
        polling = [pool.submit(poll, master(2)) for _ in range(8)]
        assert list(pool.map(visit, range(200))) == [[77]] * 200
        assert [poller.result() for poller in polling] == [[[77]] * 300] * 8
