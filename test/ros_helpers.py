"""Starts the installed executables as processes and talks to them over DDS."""

import itertools
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

from bd_pseudo_attitude import Fix, Velocity, messages

PATIENCE = 60.0  # s; reached only when a test fails
NUMBERS = itertools.count()


def executable(name):
    """Return the path of an installed executable: beside this Python, or where colcon put it."""
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    folders = [Path(sys.executable).parent, *(Path(prefix, "lib", "bd_pseudo_attitude") for prefix in prefixes)]
    found = shutil.which(name, path=os.pathsep.join(map(str, folders))) or shutil.which(name)
    assert found, f"{name} is not installed: run make setup, or source the colcon workspace"
    return found


class Graph:
    def __init__(self, folder):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self.namespace = f"/test_{os.getpid()}_{next(NUMBERS)}"
        self.node = rclpy.create_node("tester", namespace=self.namespace)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self.watched = "pseudo_attitude"
        self._folder, self._processes, self._publishers = folder, {}, {}

    def close(self):
        # A process that is killed leaves its shared memory behind, which delays the next one's discovery.
        for process in self._processes:
            process.send_signal(signal.SIGINT)
        for process in self._processes:
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
        self._executor.shutdown()
        self.node.destroy_node()

    def spawn(self, command):
        log = self._folder / f"process_{len(self._processes)}.log"
        with log.open("w") as file:
            process = subprocess.Popen(command, stdout=file, stderr=file, cwd=self._folder, start_new_session=True)
        self._processes[process] = log
        return process

    def start(self, name, *arguments, **parameters):
        command = [executable(name), "--ros-args", "-r", f"__ns:={self.namespace}", *map(str, arguments)]
        if name == "mock_receiver_node":  # discovery can take seconds on a busy machine
            parameters.setdefault("wait_for_subscriber", PATIENCE)
        for key, value in parameters.items():
            command += ["-p", f"{key}:={value}"]
        return self.spawn(command)

    def output(self, process):
        return self._processes[process].read_text()

    def until(self, condition, what="the condition"):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            logs = "" if time.monotonic() < deadline else "\n".join(map(self.output, self._processes)) or "no output"
            assert not logs, f"timed out waiting for {what}\n{logs}"
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def idle(self, seconds):
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def exit_status(self, process):
        self.until(lambda: process.poll() is not None, "the process to end")
        self.idle(0.3)
        return process.returncode

    def listen(self, topic, kind, best_effort=False):
        from rclpy.qos import QoSProfile, ReliabilityPolicy

        from bd_pseudo_attitude.ros.interfaces import CLASSES

        reliability = ReliabilityPolicy.BEST_EFFORT if best_effort else ReliabilityPolicy.RELIABLE
        heard = []
        self.node.create_subscription(
            CLASSES.get(kind, kind), topic, heard.append, QoSProfile(depth=5000, reliability=reliability)
        )
        return heard

    def start_estimator(self, *arguments, **parameters):
        """Start the node, listen to all its outputs, and return once it speaks."""
        self.heard = {name: self.listen(f"pseudo_attitude/{name}", kind) for name, kind, _ in messages.OUTPUTS}
        return self._start_watched(*arguments, **parameters)

    def start_fusion(self, *arguments, **parameters):
        """Do the same for the fusion's node."""
        self.watched, self.heard = "attitude_fusion", {"data": self.listen("imu/data", messages.IMU)}
        return self._start_watched(*arguments, **parameters)

    def _start_watched(self, *arguments, **parameters):
        from diagnostic_msgs.msg import DiagnosticArray

        self.diagnostics = self.listen("/diagnostics", DiagnosticArray)
        process = self.start(f"{self.watched}_node", *arguments, **parameters)
        self.until(lambda: self.reports, "diagnostics")
        self.idle(0.3)
        return process

    @property
    def reports(self):
        """The estimator's diagnostics, each as its values with the level and the stamp added."""
        return [
            {"level": status.level[0], "stamp": messages.seconds(array.header.stamp)}
            | {pair.key: pair.value for pair in status.values}
            for array in self.diagnostics
            for status in array.status
            if status.name == f"{self.namespace[1:]}/{self.watched}: attitude"
        ]

    def report(self, containing="", **expected):
        """Wait for a report from now on that has these values, and this text in its reason."""
        first = len(self.reports)

        def found():
            fresh = self.reports[first:]
            return [each for each in fresh if containing in each["reason"] and expected.items() <= each.items()]

        return self.until(found, f"a report with {containing!r} and {expected}")[0]

    def publisher(self, topic, kind):
        from bd_pseudo_attitude.ros.interfaces import CLASSES

        if topic not in self._publishers:
            publisher = self._publishers[topic] = self.node.create_publisher(CLASSES.get(kind, kind), topic, 200)
            self.until(publisher.get_subscription_count, f"a subscriber on {topic}")
            self.idle(0.3)
        return self._publishers[topic]

    def restart_publishers(self):
        while self._publishers:
            self.node.destroy_publisher(self._publishers.popitem()[1])

    def send(self, samples, pause=0.004):
        from bd_pseudo_attitude.ros.interfaces import CLASSES

        for sample in samples:
            if isinstance(sample, Fix):
                topic, kind = "fix", messages.FIX
                messages.fill_fix(message := CLASSES[kind](), sample, 1)
            elif isinstance(sample, Velocity):
                plain = sample.variance is None
                topic, kind = (
                    ("vel", messages.TWIST) if plain else ("vel_with_covariance", messages.TWIST_WITH_COVARIANCE)
                )
                messages.fill_twist(message := CLASSES[kind](), sample)
            else:
                topic, kind = "reference_imu", messages.IMU
                messages.fill_reference(message := CLASSES[kind](), sample)
            messages.fill_stamp(message.header.stamp, sample.t)
            self.publisher(topic, kind).publish(message)
            self.idle(pause)

    def call(self, service, kind, **fields):
        client = self.node.create_client(kind, service if "/" in service else f"{self.watched}/{service}")
        self.until(client.service_is_ready, f"the service {service}")
        self.idle(0.2)
        future = client.call_async(kind.Request(**fields))
        self.until(future.done, f"the answer of {service}")
        return future.result()
