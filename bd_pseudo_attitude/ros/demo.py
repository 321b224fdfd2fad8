"""`bd-attitude demo`: both nodes as processes, watched over DDS."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from math import degrees, nan
from time import monotonic
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import Imu

from ..analysis.errors import ReferenceTrack, Series, errors_of
from ..core.errors import AttitudeError
from ..core.monitor.crosscheck import AXES
from ..core.samples import Estimate, Reference, Status
from ..messages import read_imu
from .context import isolate, running
from .main import stop_on_signals

ROW_PERIOD = 4.0  # s of flight
PATIENCE = 30.0  # s without an attitude


@contextmanager
def node_process(executable: str, namespace: str, **parameters: object) -> Iterator[subprocess.Popen[bytes]]:
    """Run one of the package's nodes for the length of the block."""
    command = [sys.executable, "-m", f"{__package__}.main", executable, "--ros-args", "-r", f"__ns:={namespace}"]
    command += ["--log-level", "error"]
    for name, value in parameters.items():
        command += ["-p", f"{name}:={value}"]
    with subprocess.Popen(command) as process:
        try:
            yield process
        finally:
            process.terminate()


class Watcher(Node):
    """Collects the attitude and the truth, and prints them side by side."""

    def __init__(self, namespace: str) -> None:
        super().__init__("demo", namespace=namespace)
        self.estimates: list[Estimate] = []
        self.truths: list[Reference] = []
        self.heard = monotonic()
        self._next_row = 0.0
        self.create_subscription(Imu, "pseudo_attitude/imu", self._on_attitude, 200)
        self.create_subscription(Imu, "mock_receiver/truth", self._on_truth, 200)

    def _on_attitude(self, message: Any) -> None:
        body = read_imu(message, None)
        if body and body.sigma:
            self.heard = monotonic()
            self.estimates.append(Estimate(body.t, Status.OK, nan, nan, nan, nan, *body.angles, *body.sigma))

    def _on_truth(self, message: Any) -> None:
        truth = read_imu(message, None)
        if truth is None:
            return
        self.truths.append(truth)
        latest = self.estimates[-1] if self.estimates else None
        match = next((each for each in reversed(self.truths[-50:]) if latest and each.t == latest.t), None)
        if latest and match and match.t - self.truths[0].t >= self._next_row:
            self._next_row += ROW_PERIOD
            cells = (
                f"{degrees(value):9.1f} +-{degrees(sigma):4.1f} {degrees(true):7.1f}"
                for value, sigma, true in zip(latest.angles, latest.sigmas, match.angles)
            )
            print(f"{match.t - self.truths[0].t:6.1f}", *cells, flush=True)


def run_demo(speed: float) -> None:
    """Fly the mock receiver's flight at `speed` times real time, and print the errors."""
    isolate()
    stop, namespace = stop_on_signals(), f"/demo_{os.getpid()}"
    print(f"A small UAV in wind under BeiDou, at {speed:g} times real time, over DDS on this machine only.")
    print("Angles are in degrees. The heading's sigma narrows once a turn has shown the wind.\n")
    print("time s", *(f"{axis:>9} {'sigma':>6} {'truth':>7}" for axis in AXES), flush=True)
    with running(lambda: Watcher(namespace), args=[]) as (watcher, executor), ExitStack() as stack:
        processes = [stack.enter_context(node_process("pseudo_attitude_node", namespace))]

        def spin_while(condition: Callable[[], bool]) -> None:
            while condition() and not stop.is_set() and all(process.poll() is None for process in processes):
                if monotonic() - watcher.heard > PATIENCE:
                    return
                executor.spin_once(timeout_sec=0.1)

        # The flight starts only when everyone has found everyone, so that its beginning is seen.
        spin_while(lambda: not watcher.count_publishers("pseudo_attitude/imu"))
        waiting = {"wait_for_subscriber": PATIENCE, "wait_for_truth": True}
        processes.append(stack.enter_context(node_process("mock_receiver_node", namespace, speed=speed, **waiting)))
        spin_while(lambda: True)
        finished = processes[-1].poll() == 0
    if stop.is_set():
        raise KeyboardInterrupt
    series = Series.of(watcher.estimates)
    errors = errors_of(series, ReferenceTrack(watcher.truths).at(series.t))
    if not (finished and all(errors)):
        raise AttitudeError("the demo did not finish: a node ended early, or DDS cannot use the loopback interface")
    print(f"\n{len(watcher.estimates)} attitudes for {len(watcher.truths)} epochs")
    for axis, each in zip(AXES, errors):
        if each:
            print(f"{axis:>7} error: {each.rms:.2f} deg RMS, {each.within_two_sigma:.0%} within two sigma")
