"""Writing messages that matter less than the work they report on."""

import io
import os
import select
import sys
from contextlib import suppress
from typing import Any


class LossyStream(io.TextIOBase):
    """Passes text on to `stream`, and drops it where that is None, closed, broken or full."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return getattr(self._stream, "encoding", None) or "utf-8"

    def isatty(self) -> bool:
        with suppress(AttributeError, OSError, ValueError):
            return bool(self._stream.isatty())
        return False

    def fileno(self) -> int:
        if self._stream is None:
            raise io.UnsupportedOperation("fileno")
        return int(self._stream.fileno())

    def write(self, text: str) -> int:
        stream: Any = self._stream
        is_stderr = stream is sys.__stderr__
        with suppress(OSError, ValueError):
            if stream is not None and is_stderr and os.name == "posix":
                # A full pipe would block, and text left in the buffer would make Python's exit code 120.
                if select.select([], [stream], [], 0)[1]:
                    stream.flush()
                    os.write(stream.fileno(), text.encode(self.encoding, "backslashreplace"))
            elif stream is not None:
                stream.write(text)
                stream.flush()
        return len(text)
