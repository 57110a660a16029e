import pytest

from tests.integration.bus.processes import DOCTOR, run


@pytest.mark.parametrize(("wiring", "way"), [("over_tcp", "simulated rack"), ("over_spi", "300b000.pinctrl")])
def test_doctor_names_each_card_and_shows_its_bytes_without_changing_it(request, wiring, way, simulator):
    variables = request.getfixturevalue(wiring)
    simulator.put("/slots/0", type="8SD", serial=1234, power_up_ms=0)

    def state():
        return [card | {"requests": 0} for card in simulator.get("/slots")], simulator.get("/slots/0/changes")

    before = state()
    doctor = run(DOCTOR, variables)
    assert doctor.returncode == 0, doctor.stdout + doctor.stderr
    assert way in doctor.stdout
    assert "slot 0: type 16, 8 bits, 2 registers, firmware 1, start 1, serial 1234" in doctor.stdout
    assert "sent 00 00 00, got 00 00 06 10 08 02 01 01 00 22" in doctor.stdout
    assert "slot 7: empty, reads ff ff" in doctor.stdout
    assert state() == before


def test_doctor_fails_a_noisy_slot_with_its_error_rate(over_spi, simulator):
    simulator.put("/slots/1/faults", corrupt_rate=1)
    doctor = run(DOCTOR, over_spi)
    assert doctor.returncode == 1
    assert "FAULT  slot 1:" in doctor.stdout
    assert "exchanges failed (100%)" in doctor.stdout
    assert doctor.stdout.count("FAULT") == 1


@pytest.mark.parametrize("wiring", ["over_tcp", "over_spi"])
def test_doctor_stays_off_a_bus_that_is_held(request, wiring, bus_process, simulator):
    variables = request.getfixturevalue(wiring)
    bus_process(variables).open()
    doctor = run(DOCTOR, variables)
    assert doctor.returncode == 2
    assert "another process holds" in doctor.stdout
    assert not any(card.get("requests") for card in simulator.get("/slots"))


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({}, "there is no SPI device"),
        ({"TWINRACK_SPI_GAP_US": "long"}, "TWINRACK_SPI_GAP_US"),
        ({"TWINRACK_BOARD": "pló.toml", "PYTHONIOENCODING": "ascii"}, "cannot be read"),
    ],
)
def test_doctor_says_in_one_line_what_keeps_it_from_the_bus(variables, cause, tmp_path):
    doctor = run(DOCTOR, {"TWINRACK_DEVICE_FOLDER": str(tmp_path)} | variables)
    assert (doctor.returncode, doctor.stderr, doctor.stdout.count("\n")) == (1, "", 1)
    assert cause in doctor.stdout
