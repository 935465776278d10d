"""The node that a pair of shoes shares. It has no model: the host makes sense of its samples."""

from onbody_node.node import Node
from onbody_node.shoes import tuning
from onbody_node.shoes.rig import ADC_HZ
from onbody_node.shoes.sampler import ShoeSampler
from onbody_node.shoes.walk_log import WalkLog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_node.shoes.rig import Rig


class ShoeNode(Node):
    sampler: "Any"

    def make_rig(self) -> "Rig":
        if self.board.replays:
            from onbody_node.shoes.virtual import VirtualRig

            return VirtualRig(self.board)
        from onbody_node.shoes.pico import PicoRig

        return PicoRig()

    def equip(self, node: bytes, alarmed: bool) -> "dict[str, Any]":
        self.log = log = WalkLog(self.shelf, node, [])
        if alarmed:  # From when it was another kind of node.
            from onbody_node.alarm import Alarm

            self.alarm = Alarm(self.board, self.log, True)
        self.sampler = ShoeSampler(self.board, self.make_rig(), log)
        self.calibrated = tuning.load(self.sampler.ranger)
        return {"model": "", "tasks": "shoes", "calibrated": self.calibrated}

    def work(self) -> None:
        self.sampler.drain()

    def answer(self, request: "dict[str, Any]") -> "tuple[dict[str, Any], bytes] | None":
        rig, ranger = self.sampler.rig, self.sampler.ranger
        if request["do"] == "ping":
            rig.ping_apart(request["apart_mm"])
            reply = tuning.tuning_of(ranger)
            reply["rate_hz"], reply["celsius_tenths"] = ADC_HZ, ranger.celsius_tenths
            return reply, bytes(rig.burst)
        if request["do"] == "calibrate":
            tuning.store(ranger, request)
            self.calibrated = True
            return {}, b""
        return None
