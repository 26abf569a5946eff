"""The sensor families. Each has a package with `driver.family`, and a section in `core.drivers`."""

import importlib

from spinegraph.core.errors import SpinegraphError
from spinegraph.core.rig import Rig
from spinegraph.drivers.link import Family, Output


def family_for(rig: Rig, outputs: list[Output]) -> Family:
    if rig.driver is None or rig.driver.sensor_key is None:
        raise SpinegraphError(
            "The rig's driver must be a family of sensors, as in driver: {type: dot}."
        )
    module = importlib.import_module(f"spinegraph.drivers.{rig.driver.type}.driver")
    return module.family(rig.driver, list(zip(rig.sensors, outputs, strict=True)))
