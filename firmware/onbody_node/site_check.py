"""Checks the sensor's placement while the wearer walks. For the site `auto` it picks the model."""

from onbody_core.compat import const
from onbody_node.memory import make_room
from onbody_node.service import Service

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from onbody_core.activity_features import ActivityFeatures
    from onbody_node.node import Node

_FIRST_CS = const(500)
_WINDOW_CS = const(480)
_MOVEMENT = const(10)  # In 4 mg, over a fifth of a second.


class SiteCheck(Service):
    """Waits for movement, and then has `site_classifier` judge it. This holds that one's state.

    `features`, if given, has its upright direction corrected whenever the site is confirmed.
    """

    def __init__(self, node: "Node", features: "ActivityFeatures | None") -> None:
        self.node = node
        self.features = features
        self.site: str = node.identity["site"]  # As it was flashed.
        self.evidence: list[int] = []
        self.due_cs = _FIRST_CS
        self.backoff_cs = 0

    def tend(self, now_cs: int) -> None:
        frontend = self.node.sampler.pipeline.frontend
        acc, at = frontend.acc, 3 * (frontend.count - frontend.base)
        y, z = acc[at - 2] - acc[at - 17], acc[at - 1] - acc[at - 16]
        if (y if y > 0 else -y) + (z if z > 0 else -z) > _MOVEMENT:  # `abs` costs more.
            self.due_cs = now_cs + _WINDOW_CS
            try:
                moved = self._classify(now_cs)
            except MemoryError:
                return
            if moved:
                self.change_site(*moved)

    def _classify(self, now_cs: int) -> "tuple[str, str] | None":
        make_room("site")
        from onbody_node.site_classifier import check_site

        return check_site(self, now_cs)

    def change_site(self, segment: str, site: str) -> None:
        """Change an auto node that is on `segment` to the model of `site`."""
        make_room("model")
        from onbody_node.models import change_site

        change_site(self.node, segment, site)
