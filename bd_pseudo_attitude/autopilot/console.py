"""`bd-attitude mavlink`: runs until it is interrupted, and shows both attitudes in one line."""

from __future__ import annotations

import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from math import degrees, inf, tau
from pathlib import Path
from shutil import get_terminal_size
from threading import Event
from time import monotonic, time_ns
from typing import Any

from ..core.errors import printable
from ..core.fusion.interface import FusionSettings
from ..core.settings import Settings
from ..logs.readers.autopilots.telemetry import DIALECT
from ..optional import require
from ..pipeline import summary_of
from .companion import NO_AUTOPILOT, Companion, LiveSettings, is_autopilot, refuse_aircraft
from .link import Link, Recorder

FIRST_SYSTEM = (
    254  # until the vehicle's is known. A ground station's 255 would hide the loss of that from the autopilot
)
COMPONENT, ONBOARD_CONTROLLER, ACTIVE = 197, 18, 4  # MAV_COMPONENT, MAV_TYPE and MAV_STATE

# Limits
TICK, BEAT = 0.2, 1.0  # s between two looks, and between two heartbeats
SILENCE = 3.0  # s after which the link is lost
REPEAT = 30.0  # s for which a thing must have been over, before it is said again


class Display:
    """News scrolls on standard error. The line on standard output is redrawn, or in a file repeated once a second."""

    def __init__(self) -> None:
        self._redraws, self._shown_at = sys.stdout.isatty(), -inf
        self._held_at: dict[str, float] = {}  # when each subject was last true

    def say(self, text: str) -> None:
        """Tell the user something."""
        self.clear()
        print(printable(text), file=sys.stderr, flush=True)

    def tell(self, news: dict[str, str], now: float) -> None:
        """Say those of the things that hold which are new."""
        for subject, text in news.items():
            if now - self._held_at.get(subject, -inf) > REPEAT:
                self.say(text)
            self._held_at[subject] = now

    def show(self, line: str, now: float) -> None:
        """Show the present state."""
        if self._redraws:
            print(f"\r{line[: get_terminal_size().columns - 1]}\x1b[K", end="", flush=True)
        elif now - self._shown_at >= BEAT:
            self._shown_at = now
            print(line, flush=True)

    def clear(self) -> None:
        """Take the line away."""
        if self._redraws:
            print("\r\x1b[K", end="", flush=True)


def _line(companion: Companion) -> str:
    ours, theirs = companion.ours, companion.theirs
    other = "autopilot " + (_angles(*theirs.angles) if theirs else "has sent no attitude")
    if ours and ours.valid:
        return f"heading pitch roll: ours {_angles(*ours.angles)} (+-{degrees(ours.heading_sigma):.1f}) | {other}"
    return f"{other} | " + (f"{ours.status}: {companion.fusion.reason}" if ours else "waiting for the IMU")


def _angles(heading: float, pitch: float, roll: float) -> str:
    return f"{degrees(heading % tau):5.1f} {degrees(pitch):5.1f} {degrees(roll):5.1f}"


class Console:
    """Hands the link's messages to a Companion, which `begin` makes from the first heartbeat."""

    def __init__(
        self, link: Link, display: Display, recorder: Recorder | None, begin: Callable[[Any, Any], Companion]
    ) -> None:
        self._link, self._display, self._recorder, self._begin = link, display, recorder, begin
        self._mavlink = require(DIALECT, "talking to an autopilot").MAVLink(link, FIRST_SYSTEM, COMPONENT)
        self._mavlink.robust_parsing = True
        self.companion: Companion | None = None
        self._heard_at, self._looked_at, self._beat_at = monotonic(), -inf, -inf
        self._lost, self._reboots = False, 0

    def turn(self) -> None:
        """Take what arrives within a moment, and do what is due."""
        data = self._link.read(0.25 * TICK)
        received, now = time_ns() // 1000, monotonic()
        for message in self._mavlink.parse_buffer(data) or () if data else ():
            if message.get_type() != "BAD_DATA":
                self._hear(received, message, now)
        if now - self._beat_at >= BEAT:
            self._beat_at = now
            self._mavlink.heartbeat_send(ONBOARD_CONTROLLER, NO_AUTOPILOT, 0, 0, ACTIVE)
        if now - self._looked_at >= TICK:
            self._looked_at = now
            self._look(now)

    def _hear(self, microseconds: int, message: Any, now: float) -> None:
        if self.companion is None and is_autopilot(message):
            self.companion = self._begin(self._mavlink, message)
            self._mavlink.srcSystem, self._lost = self.companion.system, False
            self._display.say(f"system {self.companion.system} is there, as {self.companion.fusion.settings.vehicle}")
        if self.companion is None:
            return
        if message.get_srcSystem() == self.companion.system:
            self._link.answer_sender()
            if self._lost:
                self._display.say("the link is back")
            self._heard_at, self._lost = now, False
        if self.companion.wants(message):
            if self._recorder:
                self._recorder.add(microseconds, bytes(message.get_msgbuf()))
            self.companion.hear(microseconds * 1e-6, message, now)

    def _look(self, now: float) -> None:
        companion, link = self.companion, self._link
        silence = f"{'nothing' if companion else 'no heartbeat of an autopilot'} comes from {link.url}"
        silence += f" ({link.trouble})" if link.trouble else ""
        if now - self._heard_at > SILENCE and not self._lost:
            self._lost = True
            self._display.say(f"the link is lost: {silence}" if companion else f"{silence}: it is waited for")
            if companion:
                companion.interrupt()
        if companion and companion.reboots > self._reboots:
            self._reboots = companion.reboots
            self._display.say("the autopilot has rebooted")
        if companion and not self._lost:
            self._display.tell(companion.look(now), now)
        self._display.show(_line(companion) if companion and not self._lost else silence, now)
        if self._recorder:
            self._recorder.flush()


def run(
    url: str, output: Path | None, settings: Settings, fusion: FusionSettings, live: LiveSettings, any_vehicle: bool
) -> list[str]:
    """Run until SIGINT or SIGTERM, and return the lines to tell the user then."""
    if live.send_yaw and not any_vehicle:
        refuse_aircraft(settings.vehicle)
    require(DIALECT, "talking to an autopilot")
    display, stop = Display(), Event()
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):  # so that no message is left half taken
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: stop.set()))
        stack.callback(display.clear)
        link = stack.enter_context(closing(Link(url)))
        recorder = stack.enter_context(closing(Recorder(output, display.say))) if output else None
        begin = partial(Companion, settings=settings, fusion=fusion, live=live, any_vehicle=any_vehicle)
        console = Console(link, display, recorder, begin)
        while not stop.is_set():
            console.turn()
    if console.companion is None:
        return [f"no autopilot has been heard on {url}"]
    console.companion.save(monotonic(), last=True)
    return [f"{output or url}: {summary_of(console.companion.counts, 'IMU samples')}"]
