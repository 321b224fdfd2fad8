"""The fusion's cost, delay and memory, at 200 Hz IMU and 10 Hz GNSS."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import Imu

from bd_pseudo_attitude import Fusion, ImuSample, Reference, messages
from bd_pseudo_attitude.core.samples import Sample
from bd_pseudo_attitude.ros.context import isolate, running
from bd_pseudo_attitude.ros.demo import node_process
from bd_pseudo_attitude.sim.simulation import Scenario, Simulation

from .common import Figure, memory
from .live import Link

RATE = 200.0
BATCH = 2000  # IMU samples timed at once
SETTLING = 15.0  # s in which the filter starts and its first turn leaves one hypothesis
LEGS = "{duration: 4}, {duration: 18, bank_deg: 30}, {duration: 20, climb_rate: 1}, {duration: 18, bank_deg: -30}"


def _flight(minutes: int, rate: float = RATE) -> Iterator[Sample]:
    """Yield the samples of a UAV that weaves in wind."""
    with TemporaryDirectory() as folder:
        plan = Path(folder, "weave.yaml")
        plan.write_text(f"{{wind: {{east: 3}}, start: {{speed: 25}}, legs: [{', '.join([LEGS] * minutes)}]}}")
        simulation = Simulation(replace(Scenario(), flight=str(plan), imu_rate=rate))
    return (each for each in simulation.samples(1000.0, imu=True) if not isinstance(each, Reference))


def cost() -> Iterator[Figure]:
    """Time the whole fusion and ahrs's Madgwick filter in turns, on the same samples."""
    from ahrs.filters import Madgwick  # it imports half of scipy

    fusion, madgwick, quaternion = Fusion(), Madgwick(frequency=RATE), np.array([1.0, 0.0, 0.0, 0.0])
    samples, ours, theirs = _flight(8), [], []
    while batch := list(islice(samples, BATCH + BATCH // 10)):
        readings = [(np.array(each.rate), np.array(each.force)) for each in batch if isinstance(each, ImuSample)]
        start = perf_counter()
        for sample in batch:
            fusion.update(sample)
        middle = perf_counter()
        for rate, force in readings:
            quaternion = madgwick.updateIMU(quaternion, rate, force)
        ours.append((middle - start) / len(readings))
        theirs.append((perf_counter() - middle) / len(readings))
    baseline = 1e6 * median(theirs)
    ratio = sum(ours) / sum(theirs)  # the mean, with the start; the machine's drift cancels
    yield Figure("Fusion: mean cost of an IMU sample, GNSS included", "us", ratio * baseline, baseline, 0.5)


class _ImuLink(Link):
    """Also feeds the IMU, and hears `imu/data`."""

    def __init__(self, node: Node, executor: Any, namespace: str, process: Any) -> None:
        self._readings, self._reading = node.create_publisher(Imu, f"{namespace}/imu/data_raw", 200), Imu()
        super().__init__(node, executor, namespace, process, ("imu/data", Imu), self._readings)

    def send(self, sample: Any) -> float:
        """Publish a sample, and return the time just before."""
        if not isinstance(sample, ImuSample):
            return super().send(sample)
        messages.fill_raw_imu(self._reading, sample)
        messages.fill_stamp(self._reading.header.stamp, sample.t)
        sent = perf_counter()
        self._readings.publish(self._reading)
        return sent


@contextmanager
def _links(baseline: bool = False) -> Iterator[list[_ImuLink]]:
    isolate()
    with running(lambda: Node("benchmark"), args=[]) as (node, executor), ExitStack() as stack:
        processes = [stack.enter_context(node_process("attitude_fusion_node", "/n0"))]
        if baseline:
            command = [sys.executable, "-m", "benchmarks.republisher", "imu", "--ros-args", "-r", "__ns:=/n1"]
            processes.append(stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL)))
            stack.callback(processes[-1].terminate)
        yield [_ImuLink(node, executor, f"/n{index}", process) for index, process in enumerate(processes)]


def delay() -> Iterator[Figure]:
    """Time round trips through both nodes in turns. The GNSS falls midway between two IMU samples."""
    with _links(baseline=True) as links:
        times: list[list[float]] = [[], []]
        for sample in _flight(1):
            timed = sample.t > 1000.0 + SETTLING
            for link, taken in zip(links, times):
                link.heard.clear()
                sent = link.send(sample)
                if not isinstance(sample, ImuSample):
                    link.wait(lambda: False, 0.25 / RATE)
                    continue
                answered = link.wait(link.heard.__len__, 0.5 if timed else 0.003)
                if timed:
                    taken.append(1e3 * (link.heard[0][0] - sent if answered else 0.5))
        for name, share, limit in (("median", 50, 1.2), ("99th percentile", 99, 1.6)):
            ours, theirs = np.percentile(times, share, axis=1)
            yield Figure(f"Fusion: IMU in to attitude out, {name}", "ms", ours, theirs, limit)
        yield Figure("Fusion: resident memory of the node", "MB", memory(links[0].pid), memory(links[1].pid), 1.25)


def load() -> Iterator[Figure]:
    """Send 400 Hz in real time, and count what a Fusion run here gives and the node does not."""
    samples = list(_flight(1, 400.0))
    with _links() as (link,):
        start = perf_counter()
        for sample in samples:
            link.wait(lambda: False, start + sample.t - samples[0].t - perf_counter())
            link.send(sample)
        behind = perf_counter() - start - (samples[-1].t - samples[0].t)
        link.wait(lambda: False, 2.0)
    heard = {round(messages.seconds(each.header.stamp), 6) for _, each in link.heard}
    dropped = sum(each.valid and round(each.t, 6) not in heard for each in Fusion().run(samples))
    yield Figure("Fusion: 400 Hz for 60 s: attitudes dropped", "", dropped, None, 0)
    yield Figure("Fusion: 400 Hz for 60 s: sender behind its schedule", "s", max(behind, 0.0), None, 0.1)


def soak() -> Iterator[Figure]:
    """Send an hour of flight through the node, as fast as it answers."""
    with _links() as (link,):
        early, sent = 0.0, 0
        for sample in _flight(60):
            link.send(sample)
            sent += isinstance(sample, ImuSample)
            if sent == 100:
                link.wait(lambda: len(link.heard) >= 100, 0.3)
                link.heard.clear()
                sent = 0
            if not early and sample.t > 1180.0:
                early = memory(link.pid)
        yield Figure("Fusion: memory after an hour, beside three minutes", "MB", memory(link.pid), early, 1.02)
