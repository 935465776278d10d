"""Rewriting node code so that it takes less heap, and does the same.

MicroPython loads code into the heap, with every name that it uses. So constants are put in place,
even across modules, and arguments and private members share a few short names. Public names stay,
for crash reports.
"""

import ast

from onbody.nodes.linker import link

Constants = dict[str, object]

# Their names would outlive them on the heap.
_UNLOADED = ("onbody_core.model_reader", "onbody_node.place", "onbody_node.requests")
_FOR_TYPES_ONLY = {"const", "ptr8", "ptr16", "ptr32", "TYPE_CHECKING"}
_FOR_THE_HOST = {"RUNTIME", "MACHINES"}


def shrink(sources: dict[str, str]) -> dict[str, str]:
    """`sources` is a whole program, by path: nothing outside it may rely on its names."""
    trees = {path[:-3].replace("/", "."): ast.parse(source) for path, source in sources.items()}
    constants = {module: _own_constants(tree) for module, tree in trees.items()}
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    kept = {name for tree in trees.values() for name in _shared_attributes(tree)}
    for module, tree in trees.items():
        _Inliner(constants, module).visit(tree)
        _shorten_attributes(tree, kept)
        for function in ast.walk(tree):
            if isinstance(function, ast.FunctionDef):
                _shorten_arguments(function, keywords)
    trees = link(trees)
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    reached = {node.name for node in nodes if isinstance(node, ast.alias)}
    reached |= {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    reached |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    for module in trees.keys() & set(_UNLOADED):
        _shorten_globals(trees[module], reached)
    return {name.replace(".", "/") + ".py": _source(tree) for name, tree in trees.items()}


def _source(tree: ast.Module) -> str:
    """MicroPython runs `a, b = c, d` without making a tuple only if it has no brackets."""
    for node in ast.walk(tree):
        match node:
            case ast.Assign([ast.Tuple(targets)], ast.Tuple([_, _, *_] as values)):
                node.targets = [ast.Name(", ".join(map(ast.unparse, targets)))]
                node.value = ast.Name(", ".join(map(ast.unparse, values)))
    return ast.unparse(tree) + "\n"


def _constant(node: ast.AST) -> tuple[str, ast.expr] | None:
    match node:
        case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [value])):
            return name, value
    return None


def _own_constants(tree: ast.Module) -> Constants:
    found: Constants = {}
    for name, value in filter(None, map(_constant, tree.body)):
        found[name] = eval(ast.unparse(value), {}, found)  # Arithmetic on those before it.
    return found


class _Inliner(ast.NodeTransformer):
    def __init__(self, constants: dict[str, Constants], module: str) -> None:
        self._constants = constants
        self._names = dict(constants[module])
        self._modules: dict[str, Constants] = {}

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        if _constant(node) or ast.unparse(node.targets[0]) in _FOR_TYPES_ONLY | _FOR_THE_HOST:
            return None
        return self.generic_visit(node)

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if ast.unparse(node.test) == "TYPE_CHECKING" else self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST | None:
        abstract = ast.unparse(node.body[-1]) == "raise NotImplementedError"
        return None if abstract or node.name in _FOR_TYPES_ONLY else self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        theirs = self._constants.get(node.module or "", {})
        for alias in node.names:
            name = alias.asname or alias.name
            if alias.name in theirs:
                self._names[name] = theirs[alias.name]
            self._modules[name] = self._constants.get(f"{node.module}.{alias.name}", {})
        node.names = [a for a in node.names if a.name not in theirs.keys() | _FOR_TYPES_ONLY]
        return node if node.names else ast.Pass()

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return _literal(self._names[node.id]) if node.id in self._names else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        theirs = self._modules.get(ast.unparse(node.value), {})
        return _literal(theirs[node.attr]) if node.attr in theirs else self.generic_visit(node)


def _literal(value: object) -> ast.AST:
    return ast.parse(repr(value), mode="eval").body


def _private(tree: ast.AST) -> list[ast.Attribute]:
    return [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr[1] != "_"
    ]


def _shared_attributes(tree: ast.Module) -> set[str]:
    """Private names that may belong to another module's class, and so must stay as they are."""
    classes = {node.name: node for node in tree.body if isinstance(node, ast.ClassDef)}
    inherits = any(ast.unparse(b) not in classes for each in classes.values() for b in each.bases)
    members = [member for each in classes.values() for member in each.body if inherits]
    overriding = {member.name for member in members if isinstance(member, ast.FunctionDef)}
    reached = [node for node in _private(tree) if inherits or ast.unparse(node.value) != "self"]
    return overriding | {node.attr for node in reached}


def _shorten_attributes(tree: ast.Module, kept: set[str]) -> None:
    names: dict[str, str] = {}
    for node in _private(tree):
        if node.attr not in kept:
            node.attr = names.setdefault(node.attr, f"_{len(names)}")
    for owner in tree.body:
        for member in owner.body if isinstance(owner, ast.ClassDef) else ():
            if isinstance(member, ast.FunctionDef):
                member.name = names.get(member.name, member.name)


def _shorten_globals(tree: ast.Module, reached: set[str]) -> None:
    own = [each.name for each in tree.body if isinstance(each, ast.FunctionDef | ast.ClassDef)]
    names = {name: f"_{i + 8}" for i, name in enumerate(n for n in own if n not in reached)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
    for each in tree.body:
        if isinstance(each, ast.FunctionDef | ast.ClassDef):
            each.name = names.get(each.name, each.name)


def _shorten_arguments(function: ast.FunctionDef, keywords: set[str | None]) -> None:
    names = {}
    for index, argument in enumerate(function.args.args):
        if argument.arg not in keywords and argument.arg != "self":
            names[argument.arg] = f"_{index}"
            argument.arg = f"_{index}"
    for node in ast.walk(function):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.Lambda | ast.FunctionDef) and node is not function:
            for argument in node.args.args:
                argument.arg = names.get(argument.arg, argument.arg)
