"""The processor's instructions that count zero bits. Numba's are looked up only when a kernel is compiled."""

from collections.abc import Callable
from typing import Any

_MASK = (1 << 64) - 1


class Instruction:
    def __init__(self, name: str, meaning: Callable[[int], int]) -> None:
        self._name, self._meaning = name, meaning

    def __call__(self, bits: int) -> int:
        return self._meaning(int(bits) & _MASK)

    @property
    def _numba_type_(self) -> Any:
        from numba.core.registry import cpu_target
        from numba.cpython.unsafe import numbers

        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(getattr(numbers, self._name))


leading_zeros = Instruction("leading_zeros", lambda bits: 64 - bits.bit_length())
trailing_zeros = Instruction("trailing_zeros", lambda bits: (bits & -bits).bit_length() - 1 if bits else 64)
