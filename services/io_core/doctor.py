"""`twinrack doctor`: check the way to the cards, and ask each slot who it is. It writes to no card."""

import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from twinrack.cards.protocol import IDENTIFY, READ_SERIAL, CardError, Request, Silent, parse_identity, reply_data
from twinrack.errors import CannotStart
from twinrack.points import SLOTS

from .bus import Bus, BusBusy, BusError, Exchange
from .buses import BusSettings, chosen_board, open_bus

ROUNDS = 50
TIME_LIMIT = 0.5
"""Seconds after which no round starts, because every request puts off a card's watchdog."""
QUESTIONS = (IDENTIFY, READ_SERIAL)
ROUND = [Exchange(slot, request) for slot in SLOTS for request in QUESTIONS]

EXIT_SOUND, EXIT_FAULT, EXIT_BUSY = 0, 1, 2


class Finding(NamedTuple):
    sound: bool
    text: str

    def __str__(self) -> str:
        return f"{'ok' if self.sound else 'FAULT':<7}" + self.text.replace("\n", "\n" + " " * 9)


class Survey(NamedTuple):
    replies: dict[Exchange, list[bytes]]
    rounds: int
    seconds: float


def main() -> int:
    try:
        settings = BusSettings.load()
        # Nothing is printed while the bus is held, since a pager could then keep it from io-core.
        with closing(open_bus(settings)) as bus:
            survey = _survey(bus)
        findings = [*_describe_bus(settings), *(_describe_slot(slot, survey) for slot in SLOTS), _describe_pace(survey)]
    except BusBusy as error:
        _say(f"BUSY   {error}. Nothing was sent to any card.")
        return EXIT_BUSY
    except (BusError, CannotStart) as error:
        findings = [Finding(False, str(error))]
    _say("\n".join(map(str, findings)))
    return EXIT_SOUND if all(finding.sound for finding in findings) else EXIT_FAULT


def _say(text: str) -> None:
    """A board's name or path may hold letters that a serial console lacks."""
    encoding = sys.stdout.encoding or "ascii"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _survey(bus: Bus) -> Survey:
    began = time.monotonic()
    rounds: list[list[bytes]] = []
    while not rounds or (len(rounds) < ROUNDS and time.monotonic() - began < TIME_LIMIT):
        rounds.append(bus.exchange(ROUND))
    replies = {exchange: [each[at] for each in rounds] for at, exchange in enumerate(ROUND)}
    return Survey(replies, len(rounds), time.monotonic() - began)


def _describe_bus(settings: BusSettings) -> Iterator[Finding]:
    """What opening the bus has proved."""
    if settings.bus == "simulator":
        yield Finding(True, f"simulated rack at {settings.simulator_host}:{settings.simulator_bus_port}")
        return
    board = chosen_board(settings)
    spi = board.spi
    lines = ", ".join(f"{signal} {line}" for signal, line in board.lines.items())
    yield Finding(True, f"board: {board.name}")
    yield Finding(True, f"SPI device {settings.device_folder / spi.device}: {spi.clock_hz} Hz, {spi.gap_us} us gaps")
    yield Finding(True, f"GPIO chip {board.gpio.chip}, with these lines free:\n{lines}")


def _describe_slot(slot: int, survey: Survey) -> Finding:
    replies = {request: survey.replies[Exchange(slot, request)] for request in QUESTIONS}
    outcomes = {request: [_outcome(request, reply) for reply in replies[request]] for request in QUESTIONS}
    errors = [each for request in QUESTIONS for each in outcomes[request] if isinstance(each, CardError)]
    total = survey.rounds * len(QUESTIONS)
    if sum(isinstance(error, Silent) for error in errors) == total:
        return Finding(True, f"slot {slot}: empty, reads {replies[IDENTIFY][0].hex(' ')}")
    text = f"slot {slot}: {_name_card(outcomes[IDENTIFY], outcomes[READ_SERIAL])}"
    for request in QUESTIONS:
        text += f"\nsent {request.frame.hex(' ')}, got {Counter(replies[request]).most_common(1)[0][0].hex(' ')}"
    text += f"\n{len(errors)} of {total} exchanges failed ({len(errors) / total:.0%})"
    if errors:
        text += f", the first with {errors[0]}"
        text += "\nre-seat the card, or try a lower TWINRACK_SPI_CLOCK_HZ or a higher TWINRACK_SPI_GAP_US"
    return Finding(not errors, text)


def _outcome(request: Request, reply: bytes) -> bytes | CardError:
    try:
        return reply_data(request, reply)
    except CardError as error:
        return error


def _name_card(identities: Sequence[bytes | CardError], serials: Sequence[bytes | CardError]) -> str:
    identity = next((parse_identity(data) for data in identities if isinstance(data, bytes)), None)
    if identity is None:
        return "something drives the line, but never says who it is"
    serial = next((int.from_bytes(data, "little") or "unset" for data in serials if isinstance(data, bytes)), "unknown")
    return (
        f"type {identity.id_type}, {identity.bits} bits, {identity.halfs} registers, "
        f"firmware {identity.firmware}, start {identity.starts}, serial {serial}"
    )


def _describe_pace(survey: Survey) -> Finding:
    length = survey.rounds * sum(len(request.frame) + request.reply_length for _, request in ROUND)
    return Finding(
        True, f"{length} bytes took {survey.seconds * 1e3:.0f} ms: {survey.seconds / length * 1e6:.1f} us each"
    )
