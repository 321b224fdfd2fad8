import pytest
from ros_helpers import Graph


@pytest.fixture(scope="session")
def ros_context():
    rclpy = pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from bd_pseudo_attitude.ros.context import isolate

    isolate()
    rclpy.init(args=[])
    yield
    rclpy.shutdown()


@pytest.fixture
def graph(ros_context, tmp_path):
    """A namespace of its own, with a node in it from which to start processes and talk to them."""
    graph = Graph(tmp_path)
    yield graph
    graph.close()
