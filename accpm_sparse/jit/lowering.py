"""From typed statements to LLVM's instructions, with far fewer of them for what kernels mostly do.

Numba keeps a variable in memory, and copies a whole tuple of arrays from there, and counts a reference, to read one
element. LLVM undoes all that, which takes longer than anything else in a compilation. Whatever is not plainly one of
the cases here is left to Numba.
"""

import operator
from functools import partial
from typing import Any

from numba.core import ir, types
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from .inference import SCALARS, is_extreme, python_of, remembered


def _settled(blocks: dict[int, Any]) -> set[str]:
    """The variables with one assignment, which comes before each use, both in the text and on every path."""
    dominators, homes, spoilt = compute_cfg_from_blocks(blocks).dominators(), dict[str, int](), set[str]()
    for label, block in sorted(blocks.items()):
        for statement in block.body:
            assigns = isinstance(statement, ir.Assign)
            for variable in statement.list_vars():
                if not (assigns and variable is statement.target) and homes.get(variable.name) not in dominators[label]:
                    spoilt.add(variable.name)
            if assigns:
                if statement.target.name in homes:
                    spoilt.add(statement.target.name)
                homes[statement.target.name] = label
    return homes.keys() - spoilt


class _Lower(Lower):
    def init(self) -> None:
        super().init()
        self._settled = _settled(self.blocks)
        self._values: dict[str, Any] = {}  # of the settled variables
        self._uncounted: set[str] = set()  # those of them that own no reference, and so need no place in memory

    def lower_inst(self, statement: Any) -> None:
        if isinstance(statement, ir.Assign) and statement.target.name in self._settled:
            name, kind = statement.target.name, self.typeof(statement.target.name)
            borrowed = self._borrowed(statement.value, kind)
            value = self.lower_assign(kind, statement) if borrowed is None else borrowed
            if borrowed is None and self._is_counted(kind):
                self.storevar(value, name, statement.value.index + 1 if isinstance(statement.value, ir.Arg) else None)
            else:
                self._uncounted.add(name)
            self._values[name] = value
        elif isinstance(statement, ir.Del):
            if statement.value not in self._uncounted and self._is_counted(self.typeof(statement.value)):
                self.delvar(statement.value)
        else:
            super().lower_inst(statement)

    def loadvar(self, name: str) -> Any:
        return self._values[name] if name in self._values else super().loadvar(name)

    def _is_counted(self, kind: Any) -> bool:
        return bool(self.context.enable_nrt and self.context.data_model_manager[kind].contains_nrt_meminfo())

    def _borrowed(self, source: Any, kind: Any) -> Any:
        """The value, if it is an argument or a field of one. The caller keeps these alive."""
        if isinstance(source, ir.Arg):
            return self.fnargs[source.index] if self.typeof("arg." + source.name) == kind else None
        if isinstance(source, ir.Var):
            is_alias = source.name in self._uncounted and self.typeof(source.name) == kind
            return self._values[source.name] if is_alias else None
        if isinstance(source, ir.Expr) and source.op == "getattr" and source.value.name in self._uncounted:
            whole = self.typeof(source.value.name)
            if isinstance(whole, types.NamedTuple | types.NamedUniTuple) and source.attr in whole.fields:
                index = whole.fields.index(source.attr)
                if whole[index] == kind:
                    return self.builder.extract_value(self._values[source.value.name], index)
        return None

    def lower_binop(self, kind: Any, expression: Any, operation: Any) -> Any:
        signature = self.fndesc.calltypes[expression]
        if operation in (operator.pow, operator.ipow) or not all(isinstance(each, SCALARS) for each in signature.args):
            return super().lower_binop(kind, expression, operation)
        operands = map(self._cast_var, (expression.lhs, expression.rhs), signature.args)
        result = self._operate(operation, signature.args, *operands)
        return self.context.cast(self.builder, result, signature.return_type, kind)

    def lower_call(self, kind: Any, call: Any) -> Any:
        function, kinds = self.typeof(call.func.name), self.fndesc.calltypes[call].args
        if not is_extreme(function, kinds):
            return super().lower_call(kind, call)
        beats, cast = (
            operator.lt if python_of(function) is min else operator.gt,
            partial(self.context.cast, self.builder),
        )
        values = self.fold_call_args(function, self.fndesc.calltypes[call], call.args, call.vararg, call.kws)
        best, held = values[0], kinds[0]
        for value, given in zip(values[1:], kinds[1:], strict=True):
            both = self.context.typing_context.unify_types(held, given)
            best, other, held = cast(best, held, both), cast(value, given, both), both
            # LLVM vectorises a running minimum only if the choice has the flags too, which Numba does not give it.
            flags = self.flags.fastmath.flags if self.flags.fastmath and isinstance(both, types.Float) else ()
            wins = self._operate(beats, (both, both), other, best)
            best = self.builder.select(wins, other, best, flags=sorted(flags))
        return cast(best, held, kind)

    def _operate(self, operation: Any, kinds: tuple[Any, ...], *operands: Any) -> Any:
        context = self.context.typing_context
        function = context.resolve_value_type(operation)
        signature = remembered(operation, kinds, lambda: function.get_call_type(context, kinds, {}))
        return self.context.get_function(function, signature)(self.builder, operands)

    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (place := self._element(array, index)) is None:
            return super().lower_getitem(kind, expression, array, index, signature)
        held = self.typeof(array.name).dtype
        return self.context.cast(self.builder, self.context.unpack_value(self.builder, held, place), held, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if not isinstance(signature.args[2], SCALARS) or (place := self._element(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        held = self.typeof(array.name).dtype
        given = self.context.cast(self.builder, self._cast_var(value, signature.args[2]), signature.args[2], held)
        return self.context.pack_value(self.builder, held, given, place)

    def _element(self, array: Any, index: Any) -> Any:
        """A pointer to it, if that is one number of a contiguous array."""
        kind, by, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        kinds = by.types if isinstance(by, types.Tuple | types.UniTuple) else (by,)
        plain = type(kind) is types.Array and kind.layout == "C" and kind.aligned and isinstance(kind.dtype, SCALARS)
        if not plain or len(kinds) != kind.ndim or self.context.enable_boundscheck:
            return None
        if not all(isinstance(each, types.Integer) for each in kinds):
            return None
        struct, indices = self.loadvar(array.name), self.loadvar(index.name)
        fields, offset = self.context.data_model_manager[kind], None
        for axis, each in enumerate(kinds):
            size = builder.extract_value(struct, [fields.get_field_position("shape"), axis])
            at = builder.extract_value(indices, axis) if isinstance(by, types.BaseTuple) else indices
            at = self.context.cast(builder, at, each, types.intp if each.signed else types.uintp)
            if each.signed:
                at = builder.select(builder.icmp_signed("<", at, at.type(0)), builder.add(at, size), at)
            offset = at if offset is None else builder.add(builder.mul(offset, size), at)
        return builder.gep(builder.extract_value(struct, fields.get_field_position("data")), [offset])


@register_pass(mutates_CFG=True, analysis_only=False)
class LeanLowering(NativeLowering):
    _name = "accpm_lowering"

    @property
    def lowering_class(self) -> Any:
        return _Lower
