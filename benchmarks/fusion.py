"""The fusion's cost, processor time, delay and memory, at 200 Hz IMU and 10 Hz GNSS."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, sleep
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import Imu

from bd_pseudo_attitude import Fusion, ImuSample, Reference, Settings, messages
from bd_pseudo_attitude.core.samples import Sample
from bd_pseudo_attitude.drivers.aid_inputs import AID_INPUTS
from bd_pseudo_attitude.ros.interfaces import class_of
from bd_pseudo_attitude.sim.aids import SENSORS
from bd_pseudo_attitude.sim.simulation import Scenario, Simulation

from .common import Figure, memory, processor_time, weaving_plan
from .live import Link, delays, linked

RATE = 200.0
BATCH = 2000  # IMU samples timed at once
SETTLING = 15.0  # s in which the filter starts and its first turn leaves one hypothesis


def _flight(minutes: int, rate: float = RATE) -> Iterator[Sample]:
    """Yield the samples of a UAV that weaves in wind."""
    with TemporaryDirectory() as folder:
        plan = Path(folder, "weave.yaml")
        plan.write_text(weaving_plan(minutes))
        simulation = Simulation(replace(Scenario(), flight=str(plan), imu_rate=rate))
    return (each for each in simulation.samples(1000.0, imu=True) if not isinstance(each, Reference))


def cost() -> Iterator[Figure]:
    """Time the whole fusion and ahrs's Madgwick filter in turns, on the same samples."""
    from ahrs.filters import Madgwick  # it imports half of scipy

    fusion, madgwick, quaternion = Fusion(), Madgwick(frequency=RATE), np.array([1.0, 0.0, 0.0, 0.0])
    asked, samples, times = Fusion(), _flight(8), []
    while batch := list(islice(samples, BATCH + BATCH // 10)):
        readings = [(np.array(each.rate), np.array(each.force)) for each in batch if isinstance(each, ImuSample)]
        marks = [perf_counter()]
        for sample in batch:
            fusion.update(sample)
        marks.append(perf_counter())
        for rate, force in readings:
            quaternion = madgwick.updateIMU(quaternion, rate, force)
        marks.append(perf_counter())
        for sample in batch:
            _ = asked.update(sample) and asked.navigation
        times.append(np.diff([*marks, perf_counter()]) / len(readings))
    ours, baseline, with_place = 1e6 * np.mean(times, axis=0)  # with the start; the machine's drift cancels
    yield Figure("Fusion: mean cost of an IMU sample, GNSS and position included", "us", ours, baseline, 0.6)
    yield Figure("Fusion: the same, reading the position out at every sample", "us", with_place, baseline, None)


def _robot(legs: str) -> list[Sample]:
    """Return the samples of a robot that stands for 5 s and goes on with these legs."""
    with TemporaryDirectory() as folder:
        plan = Path(folder, "robot.yaml")
        plan.write_text(f"{{vehicle: ground, start: {{speed: 0}}, legs: [{{duration: 5}}, {legs}]}}")
        simulation = Simulation(replace(Scenario(), flight=str(plan), imu_rate=RATE))
    return [each for each in simulation.samples(1000.0, imu=True) if not isinstance(each, Reference)]


def waiting() -> Iterator[Figure]:
    """Time a robot that stands without a heading and one that drives with it, in turns and after their first 30 s."""
    lanes = ", ".join(["{duration: 20}, {duration: 10, turn_rate_deg_s: 18}"] * 10)
    logs = _robot("{duration: 302}"), _robot(f"{{duration: 2, speed: 1}}, {lanes}")
    fusions, times = [Fusion(Settings(vehicle="ground")) for _ in logs], [0.0, 0.0]
    for first in range(0, min(map(len, logs)), BATCH):
        for index, (fusion, samples) in enumerate(zip(fusions, logs)):
            start = perf_counter()
            for sample in samples[first : first + BATCH]:
                fusion.update(sample)
            if samples[first].t > 1030.0:
                times[index] += perf_counter() - start
    if fusions[0].navigation or not fusions[1].navigation:
        raise RuntimeError("only the robot that drives may have a heading")
    yield Figure("Fusion: processor time while waiting for a heading, beside driving", "s", times[0], times[1], 1.2)


class _ImuLink(Link):
    """Also feeds the IMU, and hears `imu/data`."""

    executable = "attitude_fusion_node"

    def __init__(self, node: Node, executor: Any, namespace: str, process: Any) -> None:
        self._readings, self._reading = node.create_publisher(Imu, f"{namespace}/imu/data_raw", 200), Imu()
        super().__init__(node, executor, namespace, process, ("imu/data", Imu), self._readings)

    def filled(self, sample: Any) -> tuple[Any, Any]:
        """Return the publisher and the message for a sample."""
        if not isinstance(sample, ImuSample):
            return super().filled(sample)
        messages.fill_raw_imu(self._reading, sample)
        messages.fill_stamp(self._reading.header.stamp, sample.t)
        return self._readings, self._reading


def _play(links: list[Link], samples: list[Sample], speed: float = 1.0) -> float:
    """Send the samples to each node on time, and return by how many s the sender fell behind."""
    events = [[link.serialized(sample) for link in links] for sample in samples]
    start = perf_counter()
    for sample, sendings in zip(samples, events):
        sleep(max(start + (sample.t - samples[0].t) / speed - perf_counter(), 0.0))
        for link, (publisher, data) in zip(links, sendings):
            publisher.publish(data)
            link.collect()
    return max(perf_counter() - start - (samples[-1].t - samples[0].t) / speed, 0.0)


def _share(links: list[Link], samples: list[Sample] | None = None) -> list[float]:
    """Feed the nodes side by side in real time, for a minute that includes the filter's start. Return % of a core."""
    before = [processor_time(link.pid) for link in links]
    _play(links, samples or list(_flight(1)))
    return [(processor_time(link.pid) - then) / 60.0 * 100.0 for link, then in zip(links, before)]


def processor() -> Iterator[Figure]:
    """Compare the node's processor time with the baseline's."""
    for name, baseline, limit in (("", "imu", 0.8), (", with ~/odometry", "imu odometry", 0.9)):
        with linked(_ImuLink, baseline=baseline) as links:
            for link in links if name else ():
                link.listen("attitude_fusion/odometry", Odometry)
            ours, theirs = _share(links)
        yield Figure(f"Fusion: processor time of the node{name}", "% of a core", ours, theirs, limit)


def transforms() -> Iterator[Figure]:
    """Do the same with both transforms, as Nav2 needs them. Each node's have one listener."""
    if not find_spec("tf2_msgs"):
        print("fusion_transforms is not measured: it needs tf2_msgs, which the wheels lack", file=sys.stderr)
        return
    switches = dict.fromkeys(("publish_tf", "publish_odom_tf", "two_d_mode", "provisional_tf"), True)
    with linked(_ImuLink, 1, "imu tf", transform_tolerance=0.3, **switches) as links:
        for link, topic in zip(links, ("/tf", "tf")):
            link.listen(topic, class_of(messages.TRANSFORMS))
        ours, theirs = _share(links)
    yield Figure("Fusion: processor time of the node, with the transforms", "% of a core", ours, theirs, 1.0)


class _AidsLink(_ImuLink):
    """Also feeds the further sensors."""

    def __init__(self, node: Node, executor: Any, namespace: str, process: Any) -> None:
        self._aids = {
            sample: (aid, node.create_publisher(class_of(aid.kind), f"{namespace}/{aid.topic}", 200))
            for sample, aid in AID_INPUTS.items()
        }
        super().__init__(node, executor, namespace, process)

    def filled(self, sample: Any) -> tuple[Any, Any]:
        """Return the publisher and the message for a sample."""
        if type(sample) not in self._aids:
            return super().filled(sample)
        aid, publisher = self._aids[type(sample)]
        aid.fill(message := publisher.msg_type(), sample)
        messages.fill_stamp(message.header.stamp, sample.t)
        return publisher, message


def all_sensors() -> Iterator[Figure]:
    """Do the same for a robot with every sensor. The baseline takes all their messages too."""
    simulation = Simulation(Scenario(flight="robot", imu_rate=RATE, sensors=",".join(SENSORS)))
    samples = [x for x in simulation.samples(1000.0, imu=True) if x.t < 1060.0 and not isinstance(x, Reference)]
    with linked(_AidsLink, baseline="imu aids", vehicle="ground", use_mag=True) as links:
        ours, theirs = _share(links, samples)
    yield Figure("Fusion: processor time of the node, with every sensor", "% of a core", ours, theirs, 1.0)


def delay() -> Iterator[Figure]:
    """Time round trips through both nodes in turns. The GNSS falls midway between two IMU samples."""
    with linked(_ImuLink, baseline="imu") as links:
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
        yield from delays("Fusion: IMU in to attitude out", times)
        yield Figure("Fusion: resident memory of the node", "MB", memory(links[0].pid), memory(links[1].pid), 1.25)


def _lost(name: str, samples: list[Sample], speed: float, **parameters: object) -> Iterator[Figure]:
    """Count the attitudes that a Fusion run here gives and the node does not."""
    expected = [round(each.t, 6) for each in Fusion().run(samples) if each.valid]
    with linked(_ImuLink, 1, None, **parameters) as (link,):
        behind = _play([link], samples, speed)
        link.wait(lambda: len(link.heard) >= len(expected), 60.0)
    heard = {round(messages.seconds(each.header.stamp), 6) for _, each in link.heard}
    yield Figure(f"Fusion: {name}: attitudes dropped", "", len(set(expected) - heard), None, 0)
    yield Figure(f"Fusion: {name}: sender behind its schedule", "s", behind, None, 0.1)


def load() -> Iterator[Figure]:
    """Send 400 Hz in real time."""
    return _lost("400 Hz for 60 s", list(_flight(1, 400.0)), 1.0)


def bag() -> Iterator[Figure]:
    """Send five minutes at 100 Hz as a bag's player does at 10 times real time."""
    return _lost("100 Hz at 10 times real time", list(_flight(5, 100.0)), 10.0, use_sim_time=True)


def soak() -> Iterator[Figure]:
    """Send an hour of flight through the node, as fast as it answers."""
    with linked(_ImuLink) as (link,):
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
