"""The node that a pair of shoes shares. It has no model: the host makes sense of its samples."""

from onbody_node.link import Link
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

    def equip(self, node: bytes, alarmed: bool) -> None:
        self._model_id, self._tasks = "", "shoes"
        self.log = log = WalkLog(node, [])
        if alarmed:  # From when it was another kind of node.
            from onbody_node.alarm import Alarm

            self.alarm = Alarm(self.board, self.log, True)
        self.sampler = ShoeSampler(self.board, self.make_rig(), log)
        self.calibrated = tuning.load(self.sampler.ranger)
        self._link = _ShoeLink(self)

    def identity(self) -> "dict[str, Any]":
        identity = super().identity()
        identity["calibrated"] = self.calibrated
        return identity

    def work(self) -> None:
        self.sampler.drain()


class _ShoeLink(Link):
    _node: ShoeNode

    def other(self, request: "dict[str, Any]") -> "tuple[dict[str, Any], bytes]":
        rig, ranger = self._node.sampler.rig, self._node.sampler.ranger
        if request["do"] == "ping":
            rig.ping_apart(request["apart_mm"])
            reply = tuning.tuning_of(ranger)
            reply["rate_hz"], reply["celsius_tenths"] = ADC_HZ, ranger.celsius_tenths
            return reply, bytes(rig.burst)
        if request["do"] == "calibrate":
            tuning.store(ranger, request)
            self._node.calibrated = True
            return {}, b""
        return super().other(request)
