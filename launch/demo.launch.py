"""Starts either estimating node and the mock receiver."""

from bd_pseudo_attitude.ros.launching import actions, arguments
from launch import Action, LaunchDescription


def _start(given: arguments.Given) -> list[Action]:
    chosen, mock = actions.simulation(given)
    return [*mock, *actions.estimator_with_viewer(chosen, given)]


def generate_launch_description() -> LaunchDescription:
    """The flight loops until it is stopped."""
    return actions.description(
        [*actions.SIMULATION, arguments.FUSION, *arguments.options_for("attitude_fusion")], _start
    )
