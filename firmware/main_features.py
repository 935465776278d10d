"""Written by `onbody flash`, which replaces this file without asking."""

import onbody_board

from onbody_node.features import FeatureNode
from onbody_node.start import start

start(onbody_board.make(), FeatureNode)
