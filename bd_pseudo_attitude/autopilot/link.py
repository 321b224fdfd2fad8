"""The connection to the one address that the user has given. It opens again whenever it breaks."""

from __future__ import annotations

import re
import socket
from collections.abc import Callable
from contextlib import suppress
from math import inf
from pathlib import Path
from select import select
from time import monotonic, sleep
from typing import Any

from ..core.errors import AttitudeError
from ..optional import require

FORMS = "udp:HOST:PORT to listen, udpout:HOST:PORT, tcp:HOST:PORT, or a serial port such as /dev/ttyACM0,115200"
NETWORK = re.compile(r"(udp|udpin|udpout|tcp):(?://)?([\w.-]+):(\d+)")
SERIAL = re.compile(r"(?:serial:(?://)?)?(/.+?)(?:[,:](\d+))?")
BAUD = 115_200
RETRY = 1.0  # s between two tries to open it
DEAD = 5.0  # s of silence after which a TCP connection or a port is opened again


class Link:
    """`trouble` says why it is not open."""

    def __init__(self, url: str) -> None:
        """Raise an AttitudeError for an address that is wrong. One that merely does not answer yet is waited for."""
        self.url, self.trouble = url, ""
        self._port: Any = None
        self._tried_at, self._heard_at = -inf, monotonic()
        self._peer: Any = None  # of UDP: where to send
        self._sender: Any = None  # and where the last datagram has come from
        if (found := NETWORK.fullmatch(url)) and 0 < int(found[3]) < 65536:
            self._kind, self._address = found[1], (found[2], int(found[3]))
        elif found := SERIAL.fullmatch(url):
            self._kind, self._address = "serial", (found[1], int(found[2] or BAUD))
        else:
            raise AttitudeError(f"{url} is no address: give {FORMS}")
        try:
            self._open()
        except (OSError, ValueError) as error:
            self.trouble = getattr(error, "strerror", None) or str(error)
            if self._kind != "tcp" or isinstance(error, socket.gaierror):
                raise AttitudeError(f"{url} cannot be opened: {self.trouble}") from None

    def _open(self) -> None:
        self._tried_at = self._heard_at = monotonic()
        if self._kind == "serial":
            serial = require("serial", "a serial port")
            self._port = serial.Serial(*self._address, timeout=0, write_timeout=RETRY, exclusive=True)
        elif self._kind == "tcp":
            self._port = socket.create_connection(self._address, RETRY)
            self._port.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        else:
            host, port = self._address
            address, self._port = (socket.gethostbyname(host), port), socket.socket(type=socket.SOCK_DGRAM)
            if self._kind == "udpout":
                self._peer = address
            else:
                self._port.bind(address)
        self.trouble = ""

    def read(self, patience: float) -> bytes:
        """Return what has arrived, waiting no longer than so many seconds for it."""
        try:
            if self._port is None and monotonic() - self._tried_at > RETRY:
                self._open()
            if self._port is None:
                sleep(patience)
            elif select([self._port], [], [], patience)[0]:
                self._heard_at = monotonic()
                return self._receive()
            elif self._kind in ("tcp", "serial") and monotonic() - self._heard_at > DEAD:
                self.close()
        except OSError as error:
            self._break(error)
        return b""

    def _receive(self) -> bytes:
        if self._kind == "serial":
            data = self._port.read(4096)
        elif self._kind != "tcp":
            data, self._sender = self._port.recvfrom(65536)
        elif not (data := self._port.recv(65536)):
            raise ConnectionError("the other end has closed it")
        return bytes(data)

    def answer_sender(self) -> None:
        """Send from now on to where the last bytes have come from, if this is a UDP port that listens."""
        if self._kind in ("udp", "udpin"):
            self._peer = self._sender

    def write(self, data: bytes) -> None:
        """Send, if that can be done."""
        try:
            if self._port and self._kind == "serial":
                self._port.write(data)
            elif self._port and self._kind == "tcp":
                self._port.sendall(data)
            elif self._port and self._peer:
                self._port.sendto(data, self._peer)
        except OSError as error:
            self._break(error)

    def _break(self, error: OSError) -> None:
        self.trouble = error.strerror or str(error)
        self.close()

    def close(self) -> None:
        """Close it, until the next `read`."""
        port, self._port = self._port, None
        if port:
            with suppress(OSError):
                port.close()


class Recorder:
    """Writes a .tlog as the messages come, so that a power cut loses only its end."""

    def __init__(self, path: Path, say: Callable[[str], None]) -> None:
        """Raise an AttitudeError if the file cannot be made, or is there already."""
        self._path, self._say, self._records = path, say, list[bytes]()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._stream: Any = path.open("xb", buffering=0)
        except OSError as error:
            reason = "it exists, and a recording is never replaced" if path.is_file() else error.strerror
            raise AttitudeError(f"cannot write {path}: {reason}") from None

    def add(self, microseconds: int, frame: bytes) -> None:
        """Take a message with its time of arrival."""
        self._records.append(microseconds.to_bytes(8, "big") + frame)

    def flush(self) -> None:
        """Write what has been added. If that fails, the recording ends and the fusion goes on."""
        records, self._records = self._records, []
        try:
            if not self._stream.closed:
                self._stream.write(b"".join(records))
        except OSError as error:
            self._stream.close()
            self._say(f"{self._path} ends here, since it cannot be written: {error.strerror}")

    def close(self) -> None:
        """Write the rest."""
        self.flush()
        self._stream.close()
