#!/usr/bin/env bash
set -e
# shellcheck source=/dev/null
source /workspace/install/setup.bash
# Sourcing ROS would otherwise open discovery to the subnet.
discovery=${SPINEGRAPH_DISCOVERY:-localhost}
export ROS_AUTOMATIC_DISCOVERY_RANGE=${discovery^^}
exec "$@"
