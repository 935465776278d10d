"""Names the node's own files. An update rewrites the first four, and leaves the rest alone."""

from onbody_core.compat import const

SETTINGS = const("onbody/settings.json")
MODEL = const("onbody/model.obm")
LOCATOR = const("onbody/locator")
SITES = const("onbody/sites")  # The models that a node which finds its own site picks from.
BOOTS = const("onbody/boots")
LOG = const("onbody/log")
DRAFT = const("onbody/log/draft.oblog")
ALARM = const("onbody/alarm")
FALLS = const("onbody/falls")
FALLEN = const("onbody/fallen")
FAT_PAGES = const("onbody/vault")
RANGER = const("onbody/ranger.json")
RANGER_DRAFT = const("onbody/ranger.new")
ADAPTED = const("onbody/adapted")
ADAPTED_DRAFT = const("onbody/adapted.new")
