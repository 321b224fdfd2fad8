"""The `bd-attitude` command: arguments and messages."""

from __future__ import annotations

import argparse
import gc
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from . import __version__, commands
from .core.errors import AttitudeError, SettingsError, printable
from .core.fusion.interface import FusionSettings
from .core.options import Option, options_of
from .core.settings import Settings
from .logs.base import Topics
from .logs.writers.atomic import refuse_overwrite
from .logs.writers.formats import check_suffix
from .pipeline import METHODS
from .ros.main import import_ros

METHOD = Option(
    "method", "filter", "The causal filter, the paper's plain formulas, or the two-way smoother.", METHODS, None
)
FUSED_METHOD = Option("method", "filter", "What the live node gives, or the smoother.", ("filter", "smooth"), None)
DEMO_SPEED = Option("speed", 6.0, "Multiple of real time.", None, (0.1, 50.0))
BAG_NAMES = "a name without a suffix makes a ROS 2 bag folder, .db3 or .mcap a bare bag file, anything else CSV"
OFTEN_RUN = ("estimate", "fuse", "evaluate", "calibrate")  # they start without importing what the others need


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _add(parser: Any, options: Sequence[Option]) -> None:
    for each in options:
        flag = "--" + each.name.replace("_", "-")
        if isinstance(each.default, bool):
            parser.add_argument(flag, action="store_true", help=each.description)
        else:
            text = each.description + (f" Default: {each.default}." if each.default != "" else "")
            parser.add_argument(flag, type=type(each.default), default=each.default, choices=each.choices, help=text)


def _add_the_rest(mavlink: Any, simulate: Any, reproduce: Any) -> None:
    from .analysis.study import STUDY_SEEDS
    from .autopilot.companion import LiveSettings
    from .autopilot.link import FORMS
    from .sim.simulation import Scenario

    mavlink.add_argument("url", help=FORMS)
    _add(mavlink, options_of(LiveSettings))
    _add(simulate, options_of(Scenario))
    _add(reproduce, [STUDY_SEEDS])


def build_parser(name: str = "") -> argparse.ArgumentParser:
    """Return the parser of the whole command. With the `name` of one that is OFTEN_RUN, it may lack the others."""
    parser = _Parser(prog="bd-attitude", description="Attitude from one GNSS antenna, alone or with an IMU.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, output: str = "") -> Any:
        added = subparsers.add_parser(name, help=text, description=text)
        if output:
            added.add_argument("-o", "--output", type=Path, required=True, help=output)
        return added

    _add(command("demo", "Run the nodes over DDS and show the attitude beside the truth."), [DEMO_SPEED])
    results = f".tum, .gpx or .kml makes a track, {BAG_NAMES}; - is standard output"
    estimate = command("estimate", "Estimate the attitude along a log or bag.", results)
    fuse = command("fuse", "Fuse a log's GNSS with an IMU, for the attitude at each IMU sample.", results)
    evaluate = command(
        "evaluate", "Write a report with plots, and errors against the log's reference.", "the HTML file"
    )
    calibrate = command("calibrate", "Measure the installation in a log with an IMU.", "the parameter file")
    mavlink = command("mavlink", "Fuse an autopilot's sensors live, and cross-check its attitude.")
    mavlink.add_argument("-o", "--output", type=Path, help="a .tlog to save, on which fuse gives the same numbers")
    for added in (estimate, fuse, evaluate, calibrate, mavlink):
        _add(added, [each for each in options_of(Settings) if each.name != "method"])
        added.add_argument("--params-file", type=Path, metavar="FILE", help="A parameter file; options win over it.")
        added.set_defaults(vehicle=None)  # the log or the autopilot may name it
    for added in (estimate, fuse, evaluate, calibrate):
        added.add_argument(
            "log", type=Path, help="a table or a folder of them, a bag, a track, or a receiver's or an autopilot's log"
        )
        if added is not calibrate:
            _add(added, [FUSED_METHOD if added is fuse else METHOD])
        _add(added.add_argument_group("topics of a bag, and columns of a table"), options_of(Topics))
    _add(mavlink.add_argument_group("the IMU"), options_of(FusionSettings))
    for added in (fuse, evaluate, calibrate):
        group = added.add_argument_group("the IMU")
        group.add_argument("--imu", type=Path, metavar="FILE", help="A second log with the IMU, on the same clock.")
        group.add_argument("--external-odom", type=Path, metavar="FILE", help="An odometry's poses, as a TUM file.")
        if added is evaluate:
            group.add_argument("--fuse", action="store_true", help="Report on the fusion with the log's own IMU too.")
        _add(group, options_of(FusionSettings))
    simulate = command("simulate", "Simulate a flight under BeiDou, with its truth.", BAG_NAMES)
    simulate.add_argument(
        "--imu", action="store_true", help="Add an IMU: to a bag, or beside NAME.csv as NAME.imu.csv."
    )
    reproduce = command("reproduce", "Repeat the paper's study.", "the folder for table2.csv and study.html")
    if name not in OFTEN_RUN:
        _add_the_rest(mavlink, simulate, reproduce)
    return parser


def _with_file(argv: Sequence[str], arguments: argparse.Namespace) -> tuple[argparse.Namespace, list[str]]:
    """Return the arguments with a parameter file's values as options in front of the user's, and notes on it."""
    from .ros.configuration.files import read_parameters
    from .ros.configuration.options import parameter_names

    path = arguments.params_file.expanduser()
    node = "pseudo_attitude" if arguments.command == "estimate" else "attitude_fusion"
    if arguments.output:
        refuse_overwrite(arguments.output.expanduser(), path)
    values, warning = read_parameters(path, f"/{node}")
    if warning:
        raise SettingsError(warning)
    if parameter_names().isdisjoint(values):
        raise SettingsError(f"{path} is another program's: none of its parameters is known, such as {min(values)}")
    options = {each.name: each for kind in (Settings, FusionSettings) for each in options_of(kind)}
    flags = []
    for name, value in values.items():
        if name in options and name in vars(arguments) and name != "method":
            try:
                options[name].check(value)
            except SettingsError as error:
                raise SettingsError(f"{path}: {error}") from None
            if value is not False:
                flags.append("--" + name.replace("_", "-") + ("" if value is True else f"={value}"))
    notes = []
    if unused := [name for name in values if name not in options]:
        notes.append(f"of {path}, these do not apply to a log and are not used: {', '.join(unused)}")
    return build_parser(argv[0]).parse_args([argv[0], *flags, *argv[1:]]), [f"note: {each}" for each in notes]


def _gather(kind: Any, arguments: argparse.Namespace, leave_out: str = "") -> Any:
    return kind(**{each.name: getattr(arguments, each.name) for each in options_of(kind) if each.name != leave_out})


def _dispatch(arguments: argparse.Namespace) -> list[str]:
    if arguments.command == "demo":
        DEMO_SPEED.check(arguments.speed)
        import_ros("demo").run_demo(arguments.speed)
        return []
    output = arguments.output and arguments.output.expanduser()
    if arguments.command == "simulate":
        from .sim.simulation import Scenario

        return commands.simulate(output, _gather(Scenario, arguments), arguments.imu)
    if arguments.command == "reproduce":
        from .analysis.study import STUDY_SEEDS

        STUDY_SEEDS.check(arguments.seeds)
        return commands.reproduce(output, arguments.seeds)
    any_vehicle, arguments.vehicle = arguments.vehicle is None, arguments.vehicle or Settings.vehicle
    settings = _gather(Settings, arguments, "method")
    if arguments.command == "mavlink":
        from .autopilot import console
        from .autopilot.companion import LiveSettings

        if output:
            check_suffix(output, (".tlog",))
        fusion, live = _gather(FusionSettings, arguments), _gather(LiveSettings, arguments)
        return console.run(arguments.url, output, settings, fusion, live, any_vehicle)
    topics = _gather(Topics, arguments)
    if arguments.command == "estimate":
        return commands.estimate(arguments.log, output, settings, arguments.method, topics, any_vehicle)
    fusion, poses = _gather(FusionSettings, arguments), arguments.external_odom
    if arguments.command == "fuse":
        return commands.fuse(
            arguments.log, output, settings, fusion, topics, arguments.imu, any_vehicle, arguments.method, poses
        )
    if arguments.command == "calibrate":
        return commands.calibrate(arguments.log, output, settings, fusion, topics, arguments.imu, any_vehicle, poses)
    fused = arguments.fuse or arguments.imu or poses or topics.imu_topic or fusion != FusionSettings()
    return commands.evaluate(
        arguments.log,
        output,
        settings,
        arguments.method,
        topics,
        fusion if fused else None,
        arguments.imu,
        any_vehicle,
        poses,
    )


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Messages go to standard error, and the result is the exit status."""
    if argv is None:  # this is the program. It makes hardly any cycles, so it need not search for them often
        argv = sys.argv[1:]
        gc.freeze()
        gc.set_threshold(20_000)
    arguments = build_parser(argv[0] if argv else "").parse_args(argv)
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that no partial output is left behind
    try:
        arguments, notes = _with_file(argv, arguments) if vars(arguments).get("params_file") else (arguments, [])
        for line in (*notes, *_dispatch(arguments)):
            print(printable(line), file=sys.stderr)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except (AttitudeError, OSError) as error:
        print(f"bd-attitude: error: {printable(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    finally:
        signal.signal(signal.SIGTERM, usual)
    return 0
