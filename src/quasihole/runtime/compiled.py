"""Loops that Numba compiles when they are first called. It keeps the machine code on disk."""

from collections.abc import Callable
from types import FunctionType
from typing import Any, Generic, ParamSpec, TypeVar

from quasihole.runtime.imports import one_at_a_time
from quasihole.runtime.memory import check_room_for_compiler
from quasihole.runtime.progress import Progress

Arguments = ParamSpec("Arguments")
Output = TypeVar("Output")

FAST_MATH = {"contract", "reassoc"}
"""Sums may be fused and reordered. Infinity and NaN keep their meaning."""


def numba_module() -> Any:
    """Numba, which is slow to import."""
    with one_at_a_time:
        check_room_for_compiler()
        import numba

    return numba


class compiled(Generic[Arguments, Output]):
    """A function that runs as machine code, by default outside the interpreter's lock.

    Its first argument is an array, whose type decides those of all the others.
    """

    def __init__(
        self, function: Callable[Arguments, Output], nogil: bool = True, variant: str = ""
    ) -> None:
        """Closures of one function must differ in `nogil` or in their `variant`."""
        self.uncompiled, self.__doc__ = function, function.__doc__
        self._nogil, self._variant = nogil, variant
        self._by_kind: dict[object, Callable[..., Output]] = {}

    def __call__(self, *arguments: Arguments.args, **_: Arguments.kwargs) -> Output:
        kind = arguments[0].dtype  # type: ignore[attr-defined]
        if kind not in self._by_kind:
            with one_at_a_time:
                if kind not in self._by_kind:
                    self._by_kind[kind] = self._compiled_for(arguments)
        return self._by_kind[kind](*arguments)

    def _compiled_for(self, arguments: tuple[Any, ...]) -> Any:
        numba, plain = numba_module(), self.uncompiled
        if numba.config.DISABLE_JIT:
            return plain
        # Numba's cache has one index for each name. A study's workers would write to it at once.
        function = FunctionType(plain.__code__, plain.__globals__, closure=plain.__closure__)
        function.__qualname__ += f"_{arguments[0].dtype}{self._variant}" + (
            "_nogil" if self._nogil else ""
        )
        options = {"nogil": self._nogil, "fastmath": FAST_MATH}
        try:
            dispatcher = numba.njit(function, cache=True, **options)
        except RuntimeError:  # There is no folder that it may write to.
            dispatcher = numba.njit(function, **options)
        with Progress() as progress:
            progress.show("Compiling a loop, once after each installation", 0, 1)
            dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return dispatcher


def brief(function: Callable[Arguments, Output]) -> compiled[Arguments, Output]:
    """A compiled loop that keeps the interpreter's lock, since handing it on takes longer."""
    return compiled(function, nogil=False)
