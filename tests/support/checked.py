"""The portable kernels, rewritten to fail where a 32-bit board would go wrong in silence."""

import ast
import inspect
from types import ModuleType


def _small(value):
    assert -(1 << 30) <= value < 1 << 30, f"{value} needs more than 31 bits"
    return value


def _index(value):
    assert value >= 0, "a negative index"
    return value


def _call(name, node):
    return ast.Call(ast.Name(name, ast.Load()), [node], [])


class _Checker(ast.NodeTransformer):
    def visit_BinOp(self, node):
        return _call("_small", self.generic_visit(node))

    def visit_AugAssign(self, node):
        before = ast.parse(ast.unparse(node.target), mode="eval").body
        return self.generic_visit(ast.Assign([node.target], ast.BinOp(before, node.op, node.value)))

    def visit_Subscript(self, node):
        self.generic_visit(node)
        node.slice = _call("_index", node.slice)
        return node


def checked(*modules):
    copy = ModuleType("checked")
    vars(copy).update(_small=_small, _index=_index)
    for module in modules:
        tree = ast.fix_missing_locations(_Checker().visit(ast.parse(inspect.getsource(module))))
        exec(compile(tree, module.__file__, "exec"), vars(copy))
    return copy
