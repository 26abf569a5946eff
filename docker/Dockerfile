# Build from the top of the repository: docker compose -f docker/compose.yaml build
ARG DISTRO=jazzy
FROM ros:${DISTRO}-ros-base AS spinegraph
SHELL ["/bin/bash", "-o", "pipefail", "-c"]

# The ROS repository keeps only its newest versions, so these cannot be pinned.
# hadolint ignore=DL3008
RUN apt-get update && apt-get install -y --no-install-recommends \
        python3-venv \
        "ros-${ROS_DISTRO}-rosbag2" \
        "ros-${ROS_DISTRO}-rosbag2-storage-mcap" \
        "ros-${ROS_DISTRO}-rviz2" \
    && rm -rf /var/lib/apt/lists/*

# ROS's messages are compiled against the system's NumPy 1, so that must stay.
COPY requirements.txt /tmp/
RUN python3 -m venv --system-site-packages /opt/venv \
    && /opt/venv/bin/pip install --no-cache-dir -r /tmp/requirements.txt "numpy<2"
ENV PATH=/opt/venv/bin:${PATH} PYTHONPATH=/opt/venv/lib/python3.12/site-packages

WORKDIR /workspace
COPY . src/spinegraph
RUN . "/opt/ros/${ROS_DISTRO}/setup.sh" && colcon build && rm -rf build log

COPY docker/entrypoint.sh /entrypoint.sh
WORKDIR /data
ENTRYPOINT ["/entrypoint.sh"]
CMD ["ros2", "launch", "spinegraph", "demo.launch.py"]

FROM spinegraph AS test
# hadolint ignore=DL3008
RUN apt-get update && apt-get install -y --no-install-recommends \
        dbus iproute2 "ros-${ROS_DISTRO}-launch-pytest" \
    && rm -rf /var/lib/apt/lists/* \
    && pip install --no-cache-dir -r /workspace/src/spinegraph/test/requirements.txt "numpy<2"
WORKDIR /workspace/src/spinegraph
CMD ["python", "-m", "pytest", "--ignore", "test/install"]
