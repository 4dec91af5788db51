"""Runs kernels without compiling them, for as long as that is quicker.

A kernel's source is rewritten to use the arithmetic of `machine` and to note what it overwrites. So a call that takes
too long, or does anything unforeseen, is undone and left to the compiler. One thread is here at a time.
"""

import ast
import builtins
import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from . import machine
from .machine import Unsigned, Unsupported, plain

# A step is a call or a turn of a loop, and takes a microsecond or two. Compiling one kernel takes a second or so.
_IN_ALL, _ONE_CALL = 1_500_000, 700_000
_LARGE = 2_000  # entries in most arrays of a call; such an instance is sure to need the compiler
_PER_STEP = 16  # entries of a slice that is overwritten

_OPERATIONS = {"Add": "add", "Sub": "sub", "Mult": "mul", "Div": "truediv", "FloorDiv": "floordiv", "Mod": "mod"}
_OPERATIONS |= {"Pow": "pow", "LShift": "lshift", "RShift": "rshift", "BitOr": "or", "BitXor": "xor", "BitAnd": "and"}

_overwritten: list[tuple[Any, Any, Any]] = []  # array, index, value
steps = _most = 0


def attempt(function: Any, arguments: tuple[Any, ...]) -> tuple[Any] | None:
    """The call's result in a tuple; or None, with the arguments as they were."""
    global _most
    if is_large(arguments):
        return None
    _most = min(steps + _ONE_CALL, _IN_ALL)
    try:
        with np.errstate(all="ignore"):
            return (_outward(_rewritten(function)(*map(plain, arguments))),)
    except Exception:  # compiled code will raise it again, if it is the kernel's own
        for array, index, value in reversed(_overwritten):
            array[index] = value
        return None
    finally:
        _overwritten.clear()


def is_large(arguments: tuple[Any, ...]) -> bool:
    sizes = _sizes(arguments)
    return 2 * sum(size > _LARGE for size in sizes) > len(sizes)


def _sizes(value: Any) -> list[int]:
    if isinstance(value, tuple):
        return [size for part in value for size in _sizes(part)]
    return [value.size] if isinstance(value, np.ndarray) else []


def _outward(value: Any) -> Any:
    return tuple(map(_outward, value)) if type(value) is tuple else int(value) if type(value) is Unsigned else value


def _step(count: int = 1) -> None:
    global steps
    steps += count
    if steps > _most:
        raise TimeoutError


def _refuse(*arguments: Any, **named: Any) -> None:
    raise Unsupported


def _noted(value: Any) -> Any:
    """Before an update in place."""
    if isinstance(value, np.ndarray):
        _step(value.size // _PER_STEP)
        _overwritten.append((value, ..., value.copy()))
    return value


class _Target:
    """An array or record on the left of an assignment."""

    __slots__ = ("_array",)

    def __init__(self, array: Any) -> None:
        self._array = array

    def __getitem__(self, index: Any) -> Any:
        return _noted(plain(self._array[index]))

    def __setitem__(self, index: Any, value: Any) -> None:
        array = self._array
        old = array[index]
        if isinstance(old, np.ndarray | np.void):
            _step(old.size // _PER_STEP)
            old = old.copy()
        _overwritten.append((array, index, old))
        array[index] = machine.signed(value) if type(value) is int else value


@functools.cache
def _definitions(path: str) -> dict[str, ast.FunctionDef]:
    with open(path, "rb") as file:
        return {node.name: node for node in ast.parse(file.read()).body if isinstance(node, ast.FunctionDef)}


@functools.cache
def _rewritten(function: Any) -> Callable[..., Any]:
    path = function.__code__.co_filename
    definition, translator = _definitions(path)[function.__qualname__], _Translator(function)
    definition.body = [translator.step(), *map(translator.visit, definition.body)]
    definition.decorator_list, definition.returns = [], None
    for argument in definition.args.args:
        argument.annotation = None
    exec(compile(ast.fix_missing_locations(ast.Module([definition], [])), path, "exec"), translator.names)
    made: Callable[..., Any] = translator.names[function.__name__]
    return made


class _Translator(ast.NodeTransformer):
    def __init__(self, function: Any) -> None:
        code, outer = function.__code__, vars(builtins) | function.__globals__
        self._locals = {*code.co_varnames, *code.co_cellvars}
        self.names = {name: plain(value) for name, value in outer.items()}

    def step(self) -> ast.stmt:
        return ast.Expr(self._call(_step))

    def _name(self, value: Any) -> ast.expr:
        self.names[name := f"_{id(value)}"] = value
        return ast.Name(name, ast.Load())

    def _call(self, function: Any, *arguments: ast.expr) -> ast.expr:
        return ast.Call(self._name(function), list(arguments), [])

    def _global(self, node: ast.expr) -> Any:
        """What a name such as `np.zeros` stands for; None if it is local."""
        if isinstance(node, ast.Attribute):
            return None if (owner := self._global(node.value)) is None else getattr(owner, node.attr)
        return self.names.get(node.id) if isinstance(node, ast.Name) and node.id not in self._locals else None

    def visit_Call(self, node: ast.Call) -> ast.expr:
        node.args, node.keywords = list(map(self.visit, node.args)), list(map(self.visit, node.keywords))
        callee = self._global(node.func)
        if callee is None and isinstance(node.func, ast.Attribute) and node.func.attr in machine.METHODS:
            node.func.value = self.visit(node.func.value)
            return self._call(plain, node)
        if hasattr(callee, "style"):  # a kernel; it is rewritten only if the call is reached
            node.func = self._call(_rewritten, self._name(callee.function))
        else:
            known = callee is not None and machine.stand_in(callee, len(node.args) + len(node.keywords))
            node.func = self._name(known or _refuse)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        if (value := self._global(node)) is not None:
            return self._name(plain(value))
        if isinstance(node.ctx, ast.Store):
            return self.visit_Subscript(ast.Subscript(node.value, ast.Constant(node.attr), node.ctx))
        return self._call(machine.field, self.visit(node.value), ast.Constant(node.attr))

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.ctx, ast.Load):
            return self._call(plain, node)
        node.value = self._call(_Target, node.value)
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        return self._operation("", node.op, self.visit(node.left), node.right)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        if not isinstance(node.target, ast.Name):
            return self.generic_visit(node)
        before = self._call(_noted, ast.Name(node.target.id, ast.Load()))
        return ast.Assign([node.target], self._operation("i", node.op, before, node.value))

    def _operation(self, prefix: str, op: ast.operator, left: ast.expr, right: ast.expr) -> ast.expr:
        operation = getattr(operator, f"__{prefix}{_OPERATIONS[type(op).__name__]}__")
        return self._call(machine.operate, self._name(operation), left, self.visit(right))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        if isinstance(node.op, ast.USub) and not isinstance(node.operand, ast.Constant):
            return self._operation("", ast.Mult(), ast.Constant(-1), node.operand)
        self.generic_visit(node)
        return self._call(machine.invert, node.operand) if isinstance(node.op, ast.Invert) else node

    def visit_Assign(self, node: ast.Assign) -> ast.stmt:
        self.generic_visit(node)
        if all(isinstance(target, ast.Tuple) for target in node.targets) and not isinstance(node.value, ast.Tuple):
            node.value = self._call(tuple, self._call(machine.each, node.value))
        return node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.stmt:
        return self.visit_Assign(ast.Assign([node.target], node.value)) if node.value else ast.Pass()

    def visit_While(self, node: ast.While | ast.For) -> ast.stmt:
        self.generic_visit(node)
        node.body.insert(0, self.step())
        return node

    def visit_For(self, node: ast.For) -> ast.stmt:
        self.visit_While(node)
        node.iter = self._call(machine.each, node.iter)
        return node

    def visit_comprehension(self, node: ast.comprehension) -> ast.comprehension:
        self.generic_visit(node)
        node.iter = self._call(machine.each, node.iter)
        return node
