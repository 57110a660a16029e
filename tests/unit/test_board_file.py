import sys

import pytest

from twinrack.services.io_core.board import DEFAULT_BOARD, SHIPPED, load_board
from twinrack.services.io_core.bus import BusError
from twinrack.services.io_core.buses import BusSettings, open_bus

TEXT = (SHIPPED / f"{DEFAULT_BOARD}.toml").read_text()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_board_file_saved_on_windows_reads_the_same(encoding, tmp_path):
    path = tmp_path / "board.toml"
    path.write_text(TEXT, encoding=encoding, newline="\r\n")
    assert load_board(str(path)) == load_board(DEFAULT_BOARD)


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("gap_us = 5", "gap_us = 5 us", r"not valid TOML: .*line \d+"),
        ("gap_us = 5", "gap = 5", r"spi\.gap_us: Field required; spi\.gap: Extra"),
        ("clock_hz = 500000", "clock_hz = 500", r"spi\.clock_hz: .* 10000"),
        ("[70, 69, 72]", "[70, 69]", r"gpio\.address"),
        ('"chip-select"', '"cs"', r"gpio\.enable: .*'chip-select'"),
        ('"chip-select"', "true", r"gpio\.enable: it takes a number"),
        ("sync = 234", "sync = 70", "line 70 is given to both CS0 and sync"),
        ("5, 4]", "5, 5]", r"slot_leds\.bits: it must list each of 0 to 7 once"),
        ("Orange", "Orangé", "not UTF-8"),
        pytest.param("[gpio]", "".join(f"key{n} = 1\n" for n in range(99)), "Extra", id="many faults"),
        pytest.param("[gpio]", "#" * 70_000, "more than 65536 bytes", id="large"),
    ],
)
def test_a_bad_board_file_gets_a_short_error_that_names_the_fault(right, wrong, cause, tmp_path):
    path = tmp_path / "board.toml"
    path.write_text(TEXT.replace(right, wrong), encoding="cp1252")
    with pytest.raises(BusError, match=cause) as raised:
        load_board(str(path))
    assert str(path) in str(raised.value)
    assert len(str(raised.value)) < 400


def test_an_unknown_board_gets_the_names_of_the_shipped_ones():
    with pytest.raises(BusError, match=f"banana cannot be read .*TWINRACK_BOARD.*{DEFAULT_BOARD}"):
        load_board("banana")


def test_an_install_without_the_spi_modules_is_told_which_extra_it_needs(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiod", None)
    (tmp_path / "spidev1.1").touch()
    with pytest.raises(BusError, match=r"gpiod.*twinrack\[spi\]"):
        open_bus(BusSettings(bus="spi", board=DEFAULT_BOARD, device_folder=tmp_path))
