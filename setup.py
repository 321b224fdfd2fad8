"""Builds the package, for colcon and for pip."""

from glob import glob

from setuptools import find_packages, setup

NAME = "bd_pseudo_attitude"

setup(
    name=NAME,
    version="0.3.0",
    description="Attitude with an honest covariance from one GNSS antenna.",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed"], f"{NAME}.sim": ["flights/*.yaml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/hook", ["resource/command_path.dsv"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
        (f"share/{NAME}/config/drivers", glob("config/drivers/*.yaml")),
    ],
    # The estimator and its node import only the first. ROS 2 itself never comes through this list.
    install_requires=[
        "numpy>=1.21",
        "aerofiles>=1.3.1",
        "backports.zstd; python_version < '3.14'",
        "gpxpy>=1.4.2",
        "matplotlib>=3.5",
        "pymap3d>=2.5",
        "pynmeagps>=1.0.43",
        "pyubx2>=1.2.48",
        "PyYAML",
        "rosbags>=0.11",
        "sgp4>=2.22",
        "tqdm>=4.57",
        "transforms3d>=0.3.1",
    ],
    extras_require={
        "px4": ["pyulog>=1.0.1"],
        "ardupilot": ["pymavlink>=2.4.42", "pyserial>=3.4"],
        "test": ["pytest", "pytest-xdist"],
    },
    entry_points={
        "console_scripts": [
            f"bd-attitude = {NAME}.cli:main",
            f"pseudo_attitude_node = {NAME}.ros.main:pseudo_attitude_node",
            f"attitude_fusion_node = {NAME}.ros.main:attitude_fusion_node",
            f"mock_receiver_node = {NAME}.ros.main:mock_receiver_node",
        ]
    },
    zip_safe=False,
)
