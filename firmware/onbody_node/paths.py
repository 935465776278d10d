"""Where a node keeps its own files. Updates leave this folder alone, but for the first two."""

from onbody_core.compat import const

SETTINGS = const("onbody/settings.json")
MODEL = const("onbody/model.obm")
BOOTS = const("onbody/boots")
LOG = const("onbody/log")
ALARM = const("onbody/alarm")
RANGER = const("onbody/ranger.json")
RANGER_DRAFT = const("onbody/ranger.new")
ADAPTED = const("onbody/adapted")
ADAPTED_DRAFT = const("onbody/adapted.new")
