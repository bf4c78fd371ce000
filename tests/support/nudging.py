"""A second copy of the stages whose powers, logarithms and exponentials can be tampered with.

Processors and libraries disagree about the last bits of these. `**` cannot be patched, so the copy is
compiled with every such expression wrapped in a call.
"""

import ast
import sys
import zlib
from contextlib import contextmanager
from importlib.machinery import PathFinder, SourceFileLoader

import numpy as np

import lumalift

PACKAGE = "lumalift.stages"
INEXACT = {"power", "pow", "log", "log1p", "log2", "log10", "exp", "expm1", "tanh", "geomspace", "hanning"}
MOST_ULPS = 3

_copy = {}
_tampering = []


def nudge(seed):
    """Moves a result by a few units in the last place, always alike for one value at one place."""

    def nudged(result, place):
        values = np.array(result, ndmin=1)
        if values.dtype.kind != "f":
            return result
        bits = values.view(f"i{values.itemsize}")
        ulps = (bits % 251 + zlib.crc32(f"{seed} {place}".encode()) % 251) % (2 * MOST_ULPS + 1) - MOST_ULPS
        # Every library gets these right: 0 and 1 to any power, log(1), exp(0).
        bits += np.where(np.isfinite(values) & (abs(values) != 1) & (abs(values) > 1e-30), ulps, 0)
        return values.reshape(result.shape) if isinstance(result, np.ndarray) else type(result)(values[0])

    return nudged


@contextmanager
def tampered_stages(tamper):
    """Inside, importing the stages gives the copy, and tamper(result, place) replaces each such result."""

    def take_out():
        names = [name for name in sys.modules if f"{name}.".startswith(f"{PACKAGE}.")]
        return {name: sys.modules.pop(name) for name in names if not name.endswith("._native")}

    real = take_out()
    sys.modules.update(_copy)
    sys.meta_path.insert(0, _Finder)
    _tampering.append(tamper)
    try:
        yield
    finally:
        _tampering.pop()
        sys.meta_path.remove(_Finder)
        _copy.update(take_out())
        sys.modules.update(real)
        lumalift.stages = real[PACKAGE]


class _Wrap(ast.NodeTransformer):
    def __init__(self, module):
        self._module = module

    def _wrapped(self, node):
        place = ast.Constant(f"{self._module}:{node.lineno}:{node.col_offset}")
        return ast.Call(ast.Name("_tampered", ast.Load()), [node, place], [])

    def visit_BinOp(self, node):
        self.generic_visit(node)
        is_square = isinstance(node.right, ast.Constant) and node.right.value == 2
        return self._wrapped(node) if isinstance(node.op, ast.Pow) and not is_square else node

    def visit_Call(self, node):
        self.generic_visit(node)
        return self._wrapped(node) if getattr(node.func, "attr", None) in INEXACT else node


class _Loader(SourceFileLoader):
    def exec_module(self, module):
        tree = _Wrap(module.__name__).visit(ast.parse(self.get_source(module.__name__)))
        module._tampered = lambda result, place: _tampering[-1](result, place)
        exec(compile(ast.fix_missing_locations(tree), self.path, "exec"), vars(module))


class _Finder:
    @staticmethod
    def find_spec(name, path, target=None):
        if not f"{name}.".startswith(f"{PACKAGE}."):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.origin)
        return spec
