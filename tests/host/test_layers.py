"""Imports run one way: down the host's layers, and from boards to firmware to core."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import onbody

ROOT = Path(__file__).parents[2]
# From the bottom up, as in docs/development.md.
LAYERS = (
    ("errors", "sites", "events", "progress", "arrays", "atomic", "table"),
    ("recordings", "logs", "models"),
    ("analysis",),
    ("simulation", "training"),
    ("nodes", "reporting"),
    ("live",),
    ("tasks", "study"),
    ("api", "cli", "__main__"),
)
LAYER = {name: number for number, names in enumerate(LAYERS) for name in names}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts[1:]).removesuffix(".__init__")


TREES = {
    module_name(path): ast.parse(path.read_text("utf-8"))
    for package in ("host/onbody", "shared/onbody_core", "firmware/onbody_node")
    for path in (ROOT / package).rglob("*.py")
}


def imports_of(tree, for_types=True):
    """Every module that is imported, in functions too."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in TREES else node.module for name in names)
        elif for_types or not (isinstance(node, ast.If) and "TYPE_CHECK" in ast.unparse(node.test)):
            yield from imports_of(node, for_types)


HOST = {
    name: {each for each in imports_of(tree) if each.startswith("onbody.")}
    for name, tree in TREES.items()
    if name.startswith("onbody.")
}


def test_no_host_module_imports_from_a_higher_layer():
    upward = [
        f"{name} imports {other}"
        for name, others in HOST.items()
        for other in others
        if LAYER[other.split(".")[1]] > LAYER[name.split(".")[1]]
    ]
    assert not upward


def check_no_circle(imports, group=lambda name: name):
    graph = {}
    for name, others in imports.items():
        graph.setdefault(group(name), set()).update(set(map(group, others)) - {group(name)})
    assert graph
    TopologicalSorter(graph).prepare()  # Its error names the circle.


@pytest.mark.parametrize("depth", [2, 3, 4])
def test_no_host_packages_or_modules_import_each_other_in_a_circle(depth):
    # The reader of recordings calls its parts, and they use its types.
    names = {name for name in HOST if depth != 3 or not name.startswith("onbody.recordings.")}
    check_no_circle({name: HOST[name] for name in names}, lambda n: tuple(n.split(".")[:depth]))


def test_no_node_modules_import_each_other_in_a_circle():
    on_node = {name: tree for name, tree in TREES.items() if name.startswith("onbody_")}
    check_no_circle({name: set(imports_of(tree, False)) for name, tree in on_node.items()})


@pytest.mark.parametrize(
    ("package", "barred"),
    [
        ("onbody_core", {"onbody", "onbody_node", "onbody_board", "machine", "os", "time"}),
        ("onbody_node", {"onbody"}),
        ("onbody", {"onbody_node"}),
    ],
)
def test_core_firmware_and_host_keep_apart(package, barred):
    for name, tree in TREES.items():
        if name.split(".")[0] == package:
            assert not {each.split(".")[0] for each in imports_of(tree)} & barred, name


def test_only_the_command_line_prints_prompts_or_imports_click():
    found = set()
    for name in HOST:
        if name.split(".")[1] != "cli":
            nodes = (n for n in ast.walk(TREES[name]) if isinstance(n, ast.Name | ast.Attribute))
            used = {*map(ast.unparse, nodes), *imports_of(TREES[name])}
            talks = used & {"print", "input", "click", "sys.stdin", "sys.stdout", "sys.stderr"}
            found |= {f"{name} uses {each}" for each in talks}
    assert not found


def test_no_module_has_the_name_of_a_public_function():
    """Importing it would replace the function."""
    assert not {name.split(".")[1] for name in HOST} & set(onbody.__all__)
