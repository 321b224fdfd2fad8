"""The node over DDS: delay, memory and load."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from math import dist
from time import perf_counter
from typing import Any

import numpy as np
from geometry_msgs.msg import QuaternionStamped, TwistStamped
from rclpy.node import Node
from rclpy.serialization import serialize_message
from sensor_msgs.msg import NavSatFix

from bd_pseudo_attitude import Estimator, Fix, messages
from bd_pseudo_attitude.core.samples import Sample
from bd_pseudo_attitude.ros.context import isolate, running
from bd_pseudo_attitude.ros.demo import node_process

from .common import Figure, memory, weave

ROUND_TRIPS = 4000
KEPT = 2000  # answers that may wait while the sender does not spin
ATTITUDE = ("pseudo_attitude/attitude", QuaternionStamped)
SOAK_EPOCHS, SOAK_WINDOW = 1_000_000, 100


class Link:
    """Feeds the node in one namespace and hears its attitude."""

    executable = "pseudo_attitude_node"

    def __init__(
        self,
        node: Node,
        executor: Any,
        namespace: str,
        process: Any,
        output: tuple[str, Any] = ATTITUDE,
        awaited: Any = None,
    ) -> None:
        """Return once the node publishes `output` and hears the publisher `awaited`, or else the velocity."""
        self.pid = process.pid
        self.heard: list[tuple[float, Any]] = []
        self._node, self._executor, self._namespace = node, executor, namespace
        self._fixes = node.create_publisher(NavSatFix, f"{namespace}/fix", 200)
        self._velocities = node.create_publisher(TwistStamped, f"{namespace}/vel", 200)
        self._fix, self._velocity = NavSatFix(), TwistStamped()
        (name, kind), awaited = output, awaited or self._velocities
        topic = f"{namespace}/{name}"
        self._output = node.create_subscription(kind, topic, lambda x: self.heard.append((perf_counter(), x)), KEPT)
        if not self.wait(lambda: awaited.get_subscription_count() and node.count_publishers(topic), 60.0):
            sys.exit(f"the node in {namespace} did not start")
        self.wait(lambda: False, 1.0)

    def wait(self, condition: Callable[[], object], seconds: float) -> bool:
        """Spin until the condition holds, and tell whether it did in time."""
        end = perf_counter() + seconds
        while not condition():
            if (left := end - perf_counter()) <= 0.0:
                return False
            self._executor.spin_once(timeout_sec=min(left, 0.1))
        return True

    def filled(self, sample: Any) -> tuple[Any, Any]:
        """Return the publisher and the message for a sample."""
        if isinstance(sample, Fix):
            publisher, message = self._fixes, self._fix
            messages.fill_fix(message, sample, messages.SERVICE_GPS)
        else:
            publisher, message = self._velocities, self._velocity
            messages.fill_twist(message, sample)
        messages.fill_stamp(message.header.stamp, sample.t)
        return publisher, message

    def serialized(self, sample: Sample) -> tuple[Any, bytes]:
        """Return the publisher and the bytes for a sample."""
        publisher, message = self.filled(sample)
        return publisher, serialize_message(message)

    def send(self, sample: Sample) -> float:
        """Publish a sample, and return the time just before."""
        publisher, message = self.filled(sample)
        sent = perf_counter()
        publisher.publish(message)
        return sent

    def collect(self) -> None:
        """Take the answers that are waiting, at less cost than spinning."""
        while taken := self._output.handle.take_message(self._output.msg_type, False):
            self.heard.append((perf_counter(), taken[0]))

    def listen(self, name: str, kind: Any) -> None:
        """Subscribe to a further output."""
        topic = name if name.startswith("/") else f"{self._namespace}/{name}"
        self._node.create_subscription(kind, topic, lambda _: None, 10)
        self.wait(lambda: False, 1.0)


@contextmanager
def linked(
    kind: type[Link] = Link, nodes: int = 1, baseline: str | None = None, **parameters: object
) -> Iterator[list[Link]]:
    """Start our nodes and, with its arguments in `baseline`, a republisher. Give a link to each."""
    isolate()
    with running(lambda: Node("benchmark"), args=[]) as (node, executor), ExitStack() as stack:
        processes = [stack.enter_context(node_process(kind.executable, f"/n{x}", **parameters)) for x in range(nodes)]
        if baseline is not None:
            arguments = [*baseline.split(), "--ros-args", "-r", f"__ns:=/n{nodes}"]
            command = [sys.executable, "-m", "benchmarks.republisher", *arguments]
            processes.append(stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL)))
            stack.callback(processes[-1].terminate)
        yield [kind(node, executor, f"/n{index}", process) for index, process in enumerate(processes)]


def delays(name: str, times: list[list[float]]) -> Iterator[Figure]:
    """Yield the figures for the round trips, in ms, through our node and through the baseline."""
    for what, share, limit in (("median", 50, 1.1), ("99th percentile", 99, 1.3)):
        ours, theirs = np.percentile(times, share, axis=1)
        yield Figure(f"{name}, {what}", "ms", ours, theirs, limit)


def delay() -> Iterator[Figure]:
    """Time round trips through both nodes in turns, each some milliseconds after the epoch's fix."""
    with linked(baseline="") as links:
        times: list[list[float]] = [[], []]
        for index, (fix, velocity) in enumerate(weave(ROUND_TRIPS + 100, 10.0)):
            for link, taken in zip(links, times):
                link.send(fix)
                link.wait(lambda: False, 0.003)
                link.heard.clear()
                sent = link.send(velocity)
                answered = link.wait(link.heard.__len__, 0.5)
                if index >= 100:
                    taken.append(1e3 * (link.heard[0][0] - sent if answered else 0.5))
        yield from delays("Velocity in to attitude out", times)
        yield Figure("Resident memory of the node", "MB", memory(links[0].pid), memory(links[1].pid), 1.2)


def soak() -> Iterator[Figure]:
    """Send a million epochs through the node, as fast as it answers."""
    with linked() as (link,):
        early = answered = 0.0
        for index, (fix, velocity) in enumerate(weave(SOAK_EPOCHS, 50.0), start=1):
            if not index % 10:
                link.send(fix)
            link.send(velocity)
            if not index % SOAK_WINDOW:
                link.wait(lambda: len(link.heard) >= SOAK_WINDOW, 1.0)
                answered += len(link.heard)
                link.heard.clear()
            if index == SOAK_EPOCHS // 20:
                early = memory(link.pid)
        yield Figure("Node's memory after a million epochs, beside 50,000", "MB", memory(link.pid), early, 1.02)
        yield Figure("Epochs of that million without an attitude", "", SOAK_EPOCHS - answered, None, 100)


def _paced(name: str, nodes: int, rate: float, seconds: float) -> Iterator[Figure]:
    """Give each node a flight of its own, and compare what it publishes with an estimator run here."""
    flights = [list(weave(int(rate * seconds), rate, course=0.7 * index)) for index in range(nodes)]
    with linked(nodes=nodes) as links:
        start = perf_counter()
        for index, epochs in enumerate(zip(*flights)):
            links[0].wait(lambda: False, start + index / rate - perf_counter())
            for link, (fix, velocity) in zip(links, epochs):
                link.send(fix)
                link.send(velocity)
        behind = perf_counter() - start - seconds
        links[0].wait(lambda: False, 2.0)
    missing = wrong = 0
    for link, flight in zip(links, flights):
        expected = {round(each.t, 6): each.quaternion for each in Estimator().run(x for pair in flight for x in pair)}
        heard = {round(messages.seconds(each.header.stamp), 6): each.quaternion for _, each in link.heard}
        missing += sum(bool(quaternion) and t not in heard for t, quaternion in expected.items())
        wrong += sum(dist(expected.get(t) or (9.0,) * 4, (q.x, q.y, q.z, q.w)) > 1e-4 for t, q in heard.items())
    yield Figure(f"{name}: attitudes dropped", "", missing, None, 0)
    yield Figure(f"{name}: attitudes that differ from the offline result", "", wrong, None, 0)
    yield Figure(f"{name}: sender behind its schedule", "s", max(behind, 0.0), None, 0.1)


def load() -> Iterator[Figure]:
    """Run one node fast, and eight side by side."""
    yield from _paced("200 Hz for 60 s", 1, 200.0, 60.0)
    yield from _paced("Eight nodes at 20 Hz for 30 s", 8, 20.0, 30.0)
