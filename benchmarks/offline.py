"""The offline commands on long logs, and on a bag that is mostly images."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from compileall import compile_dir
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path
from shutil import copytree, unpack_archive
from tempfile import TemporaryDirectory
from time import perf_counter
from unittest.mock import patch

import numpy as np
from rosbags.typesys.store import Typestore

from bd_pseudo_attitude import messages
from bd_pseudo_attitude.cli import main
from bd_pseudo_attitude.logs.writers.bag import bag_output
from bd_pseudo_attitude.pipeline import METHODS

from .common import Figure, weave, weaving_plan

DAY_EPOCHS = 864_000
IMAGE, IMAGE_BYTES, IMAGE_EPOCHS = "sensor_msgs/msg/Image", 640 * 480, 1000
ROOT, PACKAGE, RELEASE, PAIRS = Path(__file__).parents[1], "bd_pseudo_attitude", "fb7abdd", 9
ROWS = "{duration: 2, speed: 1}, {duration: 21}, {duration: 5, turn_rate_deg_s: 36}, {duration: 1, speed: 0.5}"
MOWING = f"{{vehicle: ground, start: {{speed: 0}}, legs: [{{duration: 6}}, {', '.join([ROWS] * 6)}]}}"
SHORT_RUNS = {"fixed_wing": weaving_plan(3), "ground": MOWING}
COMMAND = "import sys; from bd_pseudo_attitude.cli import main; sys.exit(main())"
MEASURED = (
    "import sys; from bd_pseudo_attitude.cli import main; from benchmarks.common import memory; "
    "status = main(); print(memory('self', 'VmHWM')); sys.exit(status)"
)


def _run(name: str, log: Path, *options: object) -> tuple[float, float]:
    """Return the seconds and the peak MB of one command, as a process."""
    command = [sys.executable, "-c", MEASURED, name, log, "-o", log.with_name("out.csv"), *options]
    start = perf_counter()
    output = subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout
    return perf_counter() - start, float(output)


def long_log() -> Iterator[Figure]:
    """Compare a day at 10 Hz with a tenth of it."""
    with TemporaryDirectory() as folder:
        day, tenth = Path(folder, "day.csv"), Path(folder, "tenth.csv")
        for path, count in ((day, DAY_EPOCHS), (tenth, DAY_EPOCHS // 10)):
            with path.open("w") as file:
                file.write("t,lat,lon,alt,ve,vn,vu\n")
                row = "{:.1f},{:.8f},{:.8f},{:.2f},{:.3f},{:.3f},{:.3f}\n"
                file.writelines(
                    row.format(fix.t, fix.latitude_deg, fix.longitude_deg, fix.altitude, each.x, each.y, each.z)
                    for fix, each in weave(count, 10.0)
                )
        for method in METHODS:
            # A shared machine's speed drifts, so the short runs stand on both sides of the long one.
            runs = [_run("estimate", log, "--method", method) for log in (tenth, tenth, day, tenth, tenth)]
            time, peak = runs.pop(2)
            short_time, short_peak = np.mean(runs, axis=0)
            yield Figure(f"A day with {method}, beside a tenth: time", "s", time, short_time, 11.0)
            growth = 10.0 if method == "smooth" else 1.05
            yield Figure(f"A day with {method}, beside a tenth: peak memory", "MB", peak, short_peak, growth)


def smoother() -> Iterator[Figure]:
    """Fuse an hour of a 200 Hz IMU, live and smoothed."""
    with TemporaryDirectory() as folder:
        log, plan = Path(folder, "hour.csv"), Path(folder, "hour.yaml")
        plan.write_text(weaving_plan(60))
        with redirect_stderr(StringIO()):
            main(["simulate", "--flight", str(plan), "--imu", "--imu-rate", "200", "-o", str(log)])
        imu = log.with_suffix(".imu.csv")
        (live, _), (time, peak) = (_run("fuse", log, "--imu", imu, "--method", x) for x in ("filter", "smooth"))
    yield Figure("An hour at 200 Hz, smoothed beside live: time", "s", time, live, 3.0)
    yield Figure("An hour at 200 Hz, smoothed: peak memory", "MB", peak, None, 500.0)


def _seconds(source: Path, log: Path, vehicle: str) -> float:
    """Return how long `fuse` takes as a process, with the package in that folder."""
    options = ["fuse", log, "--imu", log.with_suffix(".imu.csv"), "--vehicle", vehicle, "-o", log.with_name("out.csv")]
    start = perf_counter()
    subprocess.run([sys.executable, "-c", COMMAND, *map(str, options)], cwd=source, capture_output=True, check=True)
    return perf_counter() - start


def short_table() -> Iterator[Figure]:
    """Fuse three minutes from tables, in turns with the RELEASE. The pair with the median ratio counts."""
    with TemporaryDirectory() as folder:
        now, release, log = Path(folder, "now"), Path(folder, "release"), Path(folder, "short.csv")
        copytree(ROOT / PACKAGE, now / PACKAGE)
        archive = ["git", "archive", "--format=zip", "--output", f"{release}.zip", RELEASE, PACKAGE]
        if subprocess.run(archive, cwd=ROOT).returncode:
            sys.exit(f"fusion_table needs a clone whose history has the release {RELEASE}")
        unpack_archive(f"{release}.zip", release)
        compile_dir(folder, quiet=1, force=True)  # as an installation does
        for vehicle, text in SHORT_RUNS.items():
            (plan := log.with_suffix(".yaml")).write_text(text)
            with redirect_stderr(StringIO()):
                main(["simulate", "--flight", str(plan), "--imu", "-o", str(log)])
            pairs = [[_seconds(each, log, vehicle) for each in (now, release)] for _ in range(PAIRS)]
            ours, theirs = sorted(pairs, key=lambda pair: pair[0] / pair[1])[PAIRS // 2]
            yield Figure(f"Three minutes of tables, {vehicle}, beside release {RELEASE}", "s", ours, theirs, 0.769)


def images() -> Iterator[Figure]:
    """Count the images that are deserialised."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "camera.mcap")
        with bag_output(path) as bag:
            bag.message("/camera", IMAGE, "camera").data = np.zeros(IMAGE_BYTES, np.uint8)
            for _, velocity in weave(IMAGE_EPOCHS, 10.0):
                messages.fill_twist(bag.message("/vel", messages.TWIST, "gps"), velocity)
                bag.write("/vel", velocity.t)
                bag.write("/camera", velocity.t)
        watched = patch.object(Typestore, "deserialize_cdr", autospec=True, side_effect=Typestore.deserialize_cdr)
        with watched as spy, redirect_stderr(StringIO()):
            main(["estimate", str(path), "-o", str(path.with_name("out.csv"))])
    kinds = [call.args[2] for call in spy.call_args_list]
    if kinds.count(messages.TWIST) < IMAGE_EPOCHS:
        sys.exit("the count does not see what is deserialised")
    yield Figure(f"Images deserialised, of {IMAGE_EPOCHS} in a bag", "", kinds.count(IMAGE), None, 0)
