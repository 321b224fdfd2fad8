#!/usr/bin/env bash
# Usage: setup_venv.sh PYTHON VENV WHEELS
# Installs the package in VENV, on the sourced ROS 2 if there is one and else on the pinned WHEELS.
set -euo pipefail
python=$1 venv=$2 wheels=$3
unset _ROS_WHEELS_BOOTSTRAP_COMPLETE

fail() { printf '%s\n' "$@" >&2; exit 1; }
create() { "$python" -m venv --clear "$@" "$venv" || fail "Cannot create $venv. On Debian or Ubuntu: sudo apt install python3-venv"; }

if [ -n "${ROS_DISTRO:-}" ] && "$python" -c 'import rclpy' 2>/dev/null; then
  echo "Using the sourced ROS 2 ($ROS_DISTRO)."
  create --system-site-packages
  # Its messages are compiled against the system's numpy, which therefore has to stay.
  ros=("numpy==$("$python" -c 'import numpy; print(numpy.__version__)')")
elif [ -n "${ROS_DISTRO:-}" ]; then
  fail "ROS 2 $ROS_DISTRO is sourced, but $python cannot import rclpy." \
    "Name the Python that ROS 2 was built for: make PYTHON=/usr/bin/python3 ..."
elif "$python" -c 'import platform as p, sys
sys.exit(not (p.system() == "Linux" and p.machine() == "x86_64" and (3, 10) <= sys.version_info[:2] <= (3, 13)))'; then
  echo "No ROS 2 is sourced: using the pinned $wheels wheels."
  create
  ros=(--requirement "requirements/ros-$wheels.txt")
else
  fail "No ROS 2 is sourced, and its wheels exist only for x86_64 Linux with Python 3.10 to 3.13. Do one of these:" \
    "  - install ROS 2 Humble, Jazzy or Kilted (https://docs.ros.org), source its setup.bash, and run make again;" \
    "  - name another Python: make PYTHON=python3.12 ..." \
    "  - do without the nodes: 'pip install .' gives bd-attitude estimate, evaluate, simulate and reproduce."
fi

"$venv/bin/python" -m pip install --quiet 'pip>=23'
PYTHONWARNINGS=ignore "$venv/bin/python" -m pip install --quiet --no-compile "${ros[@]}" --editable '.[px4,ardupilot,test]'
# pip would compile on one core, and spend most of that time on MAVLink dialects that are never imported.
"$venv/bin/python" -m compileall -qq -j 0 -x '/(tests|pymavlink/dialects)/' "$venv/lib" || true
# ros2 run and ros2 launch look for executables here.
mkdir -p "$venv/lib/bd_pseudo_attitude"
ln -sf ../../bin/{bd-attitude,pseudo_attitude_node,attitude_fusion_node,mock_receiver_node} "$venv/lib/bd_pseudo_attitude/"
touch "$venv/COLCON_IGNORE"
