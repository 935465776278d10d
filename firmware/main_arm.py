"""Written by `onbody flash`, which replaces this file without asking."""

import onbody_board

from onbody_node.arm.anchor import AnchorNode
from onbody_node.arm.target import TargetNode
from onbody_node.node import read_settings
from onbody_node.start import start

start(onbody_board.make(), AnchorNode if read_settings()["site"] == "anchor" else TargetNode)
