"""Builds the node that the settings describe. It is unloaded once the node has started.

A role's modules are imported only when that role is chosen, as no other role has them installed.
"""

import binascii
import os
import sys

from onbody_core.compat import const
from onbody_core.protocol import ARM_TARGETS
from onbody_node import paths
from onbody_node.files import Files
from onbody_node.log import Log
from onbody_node.memory import HeapGaps
from onbody_node.node import Node
from onbody_node.sampler import Sampler

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_node.board import Board


def build_node(board: "Board", settings: "dict[str, Any]") -> Node:
    """Return a node that has begun to sample. The site in `settings` decides its role."""
    site, on_arm = settings["site"], False
    board.has_radio_on = bool(settings.get("bluetooth")) or site == "anchor" or site in ARM_TARGETS
    if "clock_chip" in settings:
        board.bus_hz = 400_000  # A DS3231 takes no more.
    if site == "feet":
        from onbody_node.shoes.log import WalkLog
        from onbody_node.shoes.node import ShoeNode

        node: Node = ShoeNode(board, settings, WalkLog(*_storage(board, settings)))
    else:
        node = Node(board, settings, open_log(board, settings), Sampler(board))
        on_arm = site == "anchor" or site in ARM_TARGETS
        (_add_arm_services if on_arm else _add_model_and_services)(node, settings)
    if settings.get("bluetooth") and not on_arm:  # There the radio broadcasts or scans instead.
        from onbody_node.ble.server import Server

        node.radio = Server(node, settings)
        node.services.append(node.radio)
        node.rest = node.radio.wait
    elif not (on_arm or site == "feet"):  # Shoes need their ADC and DMA.
        node.rest = board.sleep
    if board.low_mv:
        from onbody_node.battery import Battery

        node.services.insert(1, Battery(node))
    node.sampler.restart(None)  # This comes last, so that loading code costs no samples.
    node.identity["sensor"] = node.sampler.sensor and node.sampler.sensor.name
    if "clock_chip" in settings:
        from onbody_node.clock_chip import ClockChip

        node.services.insert(1, ClockChip(node, settings["clock_chip"]))
    node.update_header()
    node.log.draft(0)
    return node


def open_log(board: "Board", settings: "dict[str, Any]") -> Log:
    """Return the log for a new boot."""
    return Log(*_storage(board, settings))


def _add_model_and_services(node: Node, settings: "dict[str, Any]") -> None:
    from onbody_core.minutes import Minutes
    from onbody_core.minutes_kernels import sum_samples
    from onbody_node import models
    from onbody_node.site_check import SiteCheck

    node.sampler.minutes = node.log.minutes = Minutes(sum_samples, node.log.add_minutes)
    features = None
    if settings["site"] == "auto":
        models.await_site(node)
    else:
        model = models.use_model(node, paths.MODEL)
        if model.anchors and (personal := node.sampler.pipeline.personal):
            from onbody_node.adaptation import Adaptation

            node.services.append(Adaptation(node.log.files, personal, model))
    if node.sampler.pipeline.falls:
        from onbody_node.fall_watch import FallWatch

        node.services.append(FallWatch(node))
    if "upright" in settings:
        from onbody_node.activity_log import ActivityLog

        activity = ActivityLog(node, settings["upright"])
        node.services.append(activity)
        features = activity.features
    node.services.extend((HeapGaps(node.log.records), SiteCheck(node, features)))


def _add_arm_services(node: Node, settings: "dict[str, Any]") -> None:
    from onbody_node.models import use_model

    use_model(node, None)
    node.identity["tasks"] = "arm"
    if settings["site"] == "anchor":
        from onbody_node.arm.anchor import Anchor

        node.services.append(Anchor(node))
    else:
        from onbody_node.arm.target import Target

        node.services.append(Target(node, settings))


def _storage(board: "Board", settings: "dict[str, Any]") -> "tuple[Files, bytes]":
    """Return the store that is safe on this board's filesystem, and the node's id."""
    node_id = binascii.unhexlify(settings["node"])
    if not _is_fat(board):
        return Files(), node_id
    from onbody_node.fat_pages import open_pages

    return open_pages(node_id), node_id


def _is_fat(board: "Board") -> bool:
    if sys.implementation.name != "micropython" or board.replays:
        return sys.implementation.name == "circuitpython"
    try:
        os.stat("ONBODY")  # Of a board's filesystems, only FAT ignores the case of a name.
    except OSError:
        return False
    return True
