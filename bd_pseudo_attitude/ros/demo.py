"""`bd-attitude demo`: the mock and both estimating nodes as processes, watched over DDS."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from math import degrees, nan
from time import monotonic
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import Imu

from ..analysis.errors import ReferenceTrack, Series, error_lines, errors_of
from ..core.errors import AttitudeError
from ..core.monitor.crosscheck import AXES
from ..core.samples import Estimate, Reference, Status
from ..messages import read_imu
from .context import isolate, running
from .main import stop_on_signals

ROW_PERIOD = 4.0  # s of flight
PATIENCE = 30.0  # s without an attitude
DROPOUT = (56.0, 70.0)  # s of flight without GNSS
OUTPUTS = ("pseudo_attitude/imu", "imu/data")
IMU_RATE = 50.0  # Hz
FRESH = 0.15  # s; an older attitude is not shown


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
    """Collects both attitudes and the truth, and prints them side by side."""

    def __init__(self, namespace: str) -> None:
        super().__init__("demo", namespace=namespace)
        self.estimates: list[Estimate] = []
        self.fused: list[Estimate] = []
        self.truths: list[Reference] = []
        self.heard = monotonic()
        self._shown = 0  # index of the truth for the next row
        for topic, heard in zip(OUTPUTS, (self.estimates, self.fused)):
            self.create_subscription(Imu, topic, partial(self._on_attitude, heard), 1000)
        self.create_subscription(Imu, "mock_receiver/truth", self._on_truth, 200)

    def _on_attitude(self, heard: list[Estimate], message: Any) -> None:
        body = read_imu(message, None)
        if body and body.sigma:
            self.heard = monotonic()
            heard.append(Estimate(body.t, Status.OK, nan, nan, nan, nan, *body.angles, *body.sigma))

    def _on_truth(self, message: Any) -> None:
        if truth := read_imu(message, None):
            self.truths.append(truth)
            due = self._shown * ROW_PERIOD
            # A row waits for the fused attitude, which comes last, but not for longer than the next row is due.
            caught_up = self.fused and self.fused[-1].t - self.truths[0].t > due + FRESH
            if truth.t - self.truths[0].t > due + (FRESH if caught_up else ROW_PERIOD):
                self._shown += 1
                self._print_row(min(self.truths, key=lambda each: abs(each.t - self.truths[0].t - due)))

    def _print_row(self, truth: Reference) -> None:
        nearest = [
            min(heard, key=lambda each: abs(each.t - truth.t), default=None) for heard in (self.estimates, self.fused)
        ]
        shown = [each if each and abs(each.t - truth.t) < FRESH else None for each in nearest]
        row = f"{truth.t - self.truths[0].t:4.0f}"
        for axis, true in enumerate(truth.angles):
            row += f" |{degrees(true):6.1f}"
            for each in shown:
                row += (
                    f"{degrees(each.angles[axis]):7.1f}{degrees(each.sigmas[axis]):5.1f}" if each else f"{'-':>7}{'':5}"
                )
        print(row.rstrip(), flush=True)


def run_demo(speed: float) -> None:
    """Fly the mock receiver's flight at `speed` times real time, and print the errors."""
    isolate()
    stop, namespace = stop_on_signals(), f"/demo_{os.getpid()}"
    lost, back = DROPOUT
    print(f"A small UAV in wind under BeiDou, at {speed:g} times real time, over DDS on this machine only.")
    print("Angles and their sigmas are in degrees. The heading's narrows once a turn has shown the wind.")
    print(f"There is no GNSS from {lost:g} to {back:g} s.\n")
    print(" " * 4 + "".join(f" |{axis:^30}" for axis in AXES).rstrip())
    print("   s" + f" |{'truth':>6}{'GNSS':>7}{'+-':>5}{'fused':>7}{'+-':>5}" * len(AXES), flush=True)
    with running(lambda: Watcher(namespace), args=[]) as (watcher, executor), ExitStack() as stack:
        processes = [
            stack.enter_context(node_process(f"{name}_node", namespace))
            for name in ("pseudo_attitude", "attitude_fusion")
        ]

        def spin_while(condition: Callable[[], bool]) -> None:
            while condition() and not stop.is_set() and all(process.poll() is None for process in processes):
                if monotonic() - watcher.heard > PATIENCE:
                    return
                executor.spin_once(timeout_sec=0.1)

        # The flight starts only when everyone has found everyone, so that its beginning is seen.
        spin_while(lambda: not all(map(watcher.count_publishers, OUTPUTS)))
        mock = {"wait_for_subscriber": PATIENCE, "wait_for_truth": True, "imu_rate": IMU_RATE}
        faults = f"dropout@{lost:g}+{back - lost:g}"
        processes.append(
            stack.enter_context(node_process("mock_receiver_node", namespace, speed=speed, faults=faults, **mock))
        )
        spin_while(lambda: True)
        finished = processes[-1].poll() == 0
    if stop.is_set():
        raise KeyboardInterrupt
    truth = ReferenceTrack(watcher.truths)
    alone, fused = (errors_of(each, truth.at(each.t)) for each in map(Series.of, (watcher.estimates, watcher.fused)))
    if not (finished and watcher.truths):
        raise AttitudeError("the demo did not finish: a node ended early, or DDS cannot use the loopback interface")
    if not (all(alone) and all(fused)):
        raise AttitudeError("a node gave no attitude: if this machine is busy or slow, try a lower --speed")
    bridging = sum(lost < each.t - watcher.truths[0].t < back for each in watcher.fused)
    print(f"\nGNSS alone: {len(watcher.estimates)} attitudes for {len(watcher.truths)} epochs")
    print(*error_lines(alone, "  "), sep="\n")
    print(f"Fused with the IMU: {len(watcher.fused)} attitudes, {bridging} of them in the dropout")
    print(*error_lines(fused, "  "), sep="\n")
