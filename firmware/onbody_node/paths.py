"""Where a node keeps its own files. Updates leave this folder alone, but for the first two."""

SETTINGS = "onbody/settings.json"
MODEL = "onbody/model.obm"
BOOTS = "onbody/boots"
LOG = "onbody/log"
