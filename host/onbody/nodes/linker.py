"""Joining node modules that are always loaded together.

Each module costs a board some 300 bytes of heap, and 4 KiB of flash however short it is.
"""

import ast

# Each module that takes others in, and those, in an order in which they could be imported.
_JOINED = {
    "onbody_node.start": (
        *(f"onbody_core.{name}" for name in ("compat", "events", "model", "motion", "pipeline")),
        *(f"onbody_core.{name}" for name in ("logformat", "protocol")),
        *(f"onbody_node.sensors.{name}" for name in ("sensor", "fifo")),
        *(f"onbody_node.{name}" for name in ("paths", "board", "rate", "shelf", "storage")),
        *(f"onbody_node.{name}" for name in ("sampler", "link", "node", "micropython_board")),
    ),
    "onbody_core.gait": tuple(
        f"onbody_core.{name}" for name in ("bouts", "finder", "describer", "namer")
    ),
    "onbody_core.finding_kernels": ("onbody_core.naming_kernels",),
    "onbody_core.direction_kernels": ("onbody_core.bearing",),
    "onbody_core.basic_kernels": ("onbody_node.sensors.kernels",),
    "onbody_core.model_reader": ("onbody_core.loader",),
    "onbody_core.moves": ("onbody_core.postures",),
    "onbody_core.falls": ("onbody_core.fall_rules",),
    "onbody_node.alarm": ("onbody_node.trace",),
    "onbody_node.sensors.six_axis": ("onbody_node.sensors.six_kernels",),
    "onbody_node.place": tuple(
        f"onbody_core.{name}" for name in ("whole", "locating_kernels", "locating", "placing")
    ),
    "onbody_node.requests": ("onbody_node.handover",),
    "onbody_node.wireless.server": (
        "onbody_core.wireless",
        *(f"onbody_node.wireless.{name}" for name in ("ccm", "session")),
    ),
}
_HOME = {part: whole for whole, parts in _JOINED.items() for part in (*parts, whole)}


def link(trees: dict[str, ast.Module]) -> dict[str, ast.Module]:
    """From modules by name, to fewer that do the same."""
    for name, tree in trees.items():
        _Redirector(_HOME.get(name)).visit(tree)
    for whole in _JOINED.keys() & trees.keys():
        parts = [name for name in _JOINED[whole] if name in trees]
        body = [statement for name in (*parts, whole) for statement in trees[name].body]
        _check_names(whole, body)
        trees[whole].body = body
    return {name: tree for name, tree in trees.items() if _HOME.get(name, name) == name}


def _check_names(module: str, body: list[ast.stmt]) -> None:
    names = [each.name for each in body if isinstance(each, ast.FunctionDef | ast.ClassDef)]
    names += [ast.unparse(each.targets[0]) for each in body if isinstance(each, ast.Assign)]
    imports = [each for each in body if isinstance(each, ast.ImportFrom)]
    imported = {(each.module, a.name, a.asname or a.name) for each in imports for a in each.names}
    names += [name for _, _, name in imported]
    if twice := {name for name in names if names.count(name) > 1}:
        raise ValueError(f"the modules joined in {module} each define {', '.join(sorted(twice))}")


class _Redirector(ast.NodeTransformer):
    def __init__(self, home: str | None) -> None:
        self._home = home
        self._here: set[str] = set()  # Imported modules that are now part of this one.

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        found: list[ast.stmt] = []
        for alias in node.names:
            as_module = _HOME.get(f"{node.module}.{alias.name}")
            source = as_module or _HOME.get(node.module or "", node.module)
            if source == self._home:
                if as_module:
                    self._here.add(alias.asname or alias.name)
            elif as_module:
                package, _, name = as_module.rpartition(".")
                found.append(
                    ast.ImportFrom(package, [ast.alias(name, alias.asname or alias.name)], 0)
                )
            else:
                found.append(ast.ImportFrom(source, [alias], 0))
        return found or [ast.Pass()]

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if ast.unparse(node.value) in self._here:
            return ast.Name(node.attr, node.ctx)
        return self.generic_visit(node)
