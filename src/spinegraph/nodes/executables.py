"""Each node's own executable, and one that runs several nodes in a process."""

import json
import sys
from collections.abc import Callable
from functools import partial

from spinegraph.core.errors import SpinegraphError
from spinegraph.nodes.environment import require_ros
from spinegraph.nodes.graph import NodeSpec

# How long a node waits for stragglers from other processes once it has been told to stop.
_QUIET_S = 0.3


def _main(kind: str | None) -> int:
    try:
        require_ros()
        from spinegraph.nodes.runtime import node_class, ros_runtime

        with ros_runtime(sys.argv) as runtime:
            if kind:
                runtime.add(node_class(kind)())
            else:
                namespace, specs = json.loads(sys.argv[1])
                for spec in specs:
                    runtime.create(NodeSpec(**spec), namespace)
            runtime.spin()
            runtime.finish(_QUIET_S if kind else 0.02)
    except SpinegraphError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    return 0


def _executable(kind: str | None) -> Callable[[], int]:
    return partial(_main, kind)


simulator = _executable("simulator")
player = _executable("player")
fusion = _executable("fusion")
constraints = _executable("constraints")
chain = _executable("chain")
rom = _executable("rom")
recorder = _executable("recorder")
composed = _executable(None)

if __name__ == "__main__":
    sys.exit(_main(sys.argv.pop(1)))
