"""From an object file to an image.

Only what LLVM makes for x86-64 Linux is understood: constant sections, common variables, and whole 64-bit addresses.
The tables for unwinding are left out, since no exception passes through a kernel.
"""

import mmap
import struct
import sys
from typing import Any

import numpy as np

from .image import Image

# Names and numbers are those of the System V ABI.
_HEADER = struct.Struct("<6s10xHH20xQ12xH")  # identity, type, machine, and where and how many the sections are
_X86_64_OBJECT = (b"\x7fELF\x02\x01", 1, 62)
_SECTION = np.dtype(
    {
        "names": ["name", "type", "flags", "address", "offset", "size", "link", "info", "alignment", "entry"],
        "formats": ["<u4", "<u4", "<i8", "<i8", "<i8", "<i8", "<u4", "<u4", "<i8", "<i8"],
    }
)
_SYMBOL = np.dtype([("name", "<u4"), ("kind", "<u2"), ("section", "<u2"), ("value", "<i8"), ("size", "<i8")])
_RELOCATION = np.dtype([("place", "<i8"), ("type", "<u4"), ("symbol", "<u4"), ("addend", "<i8")])
_PROGBITS, _SYMTAB, _RELA, _UNWIND = 1, 2, 4, 0x70000001
_WRITE, _ALLOC = 1, 2
_UNDEFINED, _COMMON = 0, 0xFFF2
_R_X86_64_64 = 1


def image_of(content: bytes, wanted: list[str]) -> Image | None:
    """With the offsets of the wanted symbols. None unless all of the file is understood."""
    *kind, at, count = _HEADER.unpack_from(content)
    if sys.platform != "linux" or tuple(kind) != _X86_64_OBJECT:
        return None
    sections = np.frombuffer(content, _SECTION, count, at)

    def body(section: Any) -> bytes:
        return content[section["offset"] : section["offset"] + section["size"]]

    code, starts = bytearray(), {}
    for number, section in enumerate(sections):
        if section["flags"] & _ALLOC and section["type"] != _UNWIND:
            if section["type"] != _PROGBITS or section["flags"] & _WRITE:
                return None
            starts[number] = _aligned(len(code), section["alignment"])
            code += bytes(starts[number] - len(code)) + body(section)

    table = sections[sections["type"] == _SYMTAB][0]
    strings, size, needs = body(sections[table["link"]]), _aligned(len(code), mmap.PAGESIZE), list[str]()
    names, homes = {}, {}  # a symbol's home is a target of the image, and an offset from it
    for number, (at, _, section, value, length) in enumerate(np.frombuffer(body(table), _SYMBOL).tolist()):
        name = strings[at : strings.index(0, at)].decode()
        names[name] = number
        if section == _COMMON:  # its value is its alignment
            homes[number] = -1, _aligned(size, value)
            size = homes[number][1] + length
        elif section in starts:
            homes[number] = -1, starts[section] + value
        elif section == _UNDEFINED and name:
            homes[number] = len(needs), 0
            needs.append(name)

    places, targets = [], []
    for section in sections[(sections["type"] == _RELA) & np.isin(sections["info"], list(starts))]:
        for place, how, symbol, addend in np.frombuffer(body(section), _RELOCATION).tolist():
            if how != _R_X86_64_64 or symbol not in homes:
                return None
            places.append(starts[section["info"]] + place)
            targets.append(homes[symbol][0])
            struct.pack_into("<q", code, places[-1], homes[symbol][1] + addend)

    found = [homes.get(names.get(name, -1), (0, 0)) for name in wanted]
    if any(target != -1 for target, _ in found):
        return None
    packed = (np.array(numbers, np.int64).tobytes() for numbers in (places, targets))
    return Image(bytes(code), size, needs, next(packed), next(packed), [offset for _, offset in found])


def _aligned(offset: int, alignment: int) -> int:
    return offset + -offset % max(int(alignment), 1)
