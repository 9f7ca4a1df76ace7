"""Calling kernels without numba's search for the version that fits their arguments."""

from collections.abc import Callable
from typing import Any, TypeVar

from vleflow._jit.decorators import entry_point
from vleflow._jit.threads import in_parts, thread_count

Result = TypeVar("Result")


class Shortcuts:
    """Remembers each kernel's version, for a caller whose arguments keep their types.

    Typing a few named tuples takes longer than a kernel's work on a hundred cells. Nothing is
    checked after the first call, so other types would be read as garbage.
    """

    def __init__(self) -> None:
        self._entries: dict[Any, Callable[..., Any]] = {}
        self._stowers: dict[Any, Any] = {}

    def call(self, kernel: Callable[..., Result], *arguments: Any) -> Result:
        """Call a kernel, and return its result."""
        try:
            entry = self._entries[kernel]
        except KeyError:
            entry = self._entries[kernel] = entry_point(kernel, arguments)
        result: Result = entry(*arguments)
        return result

    def in_parts(
        self, kernel: Callable[..., Result], arguments: Callable[[int], tuple], items: int,
        least: int,
    ) -> list[Result]:  # fmt: skip
        """Share a kernel's job among threads, as `threads.in_parts` does."""
        if kernel in self._entries and (items < 2 * least or thread_count() == 1):
            return [self._entries[kernel](*arguments(0), 0, items)]
        results = in_parts(kernel, arguments, items, least, self._stowers)
        if kernel not in self._entries:
            self._entries[kernel] = entry_point(kernel, (*arguments(0), 0, items))
        return results
