name: colcon

on: [push, pull_request]

jobs:
  build-and-test:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, kilted, lyrical]
    container: ros:${{ matrix.distro }}
    defaults:
      run:
        shell: bash
    env:
      PIP_BREAK_SYSTEM_PACKAGES: "1"
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/bd_pseudo_attitude
      - name: Install dependencies
        run: |
          apt-get update
          apt-get install -y python3-pip
          rosdep update --rosdistro ${{ matrix.distro }}
          rosdep install --from-paths src --ignore-src --rosdistro ${{ matrix.distro }} -y
          # ROS 2's messages are compiled against the system's numpy, which has to stay.
          numpy=$(python3 -c 'import numpy; print(numpy.__version__)')
          python3 -m pip install --user "numpy==$numpy" 'rosbags>=0.11' pynmeagps pyubx2 sgp4 aerofiles python-dateutil \
            pyulog pymavlink "backports.zstd; python_version < '3.14'"
      - name: Build and test
        run: |
          source /opt/ros/${{ matrix.distro }}/setup.bash
          colcon build
          source install/setup.bash
          colcon test --event-handlers console_direct+ --return-code-on-test-failure
