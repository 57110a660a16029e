from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import wait_for


def test_once_a_change_is_answered_a_tag_is_not_written_at_its_old_point(controller):
    subscriber = controller.mqtt("/plc/errors")
    for address in range(4):
        apply(controller, tags=[{"name": "pump", "point": f"0/coils/{address}"}])
        subscriber.messages.clear()
        subscriber.publish("/plc/tags/pump/set", "on")
        wait_for(lambda: any(controller.bench.bits(0)) or subscriber.messages)
        assert controller.bench.bits(0) in ([int(at == address) for at in range(8)], [0] * 8)
        assert controller.modbus.write(0, "coils", address, 0) is None
