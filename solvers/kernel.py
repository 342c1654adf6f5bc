"""Hot loops, compiled by numba only when the instance is large enough to repay the wait."""

import os
import threading
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

Flag = NDArray[np.int32]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_preparing = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit a kernel that is half prepared
    os.register_at_fork(
        before=_preparing.acquire,
        after_in_parent=_preparing.release,
        after_in_child=_preparing._at_fork_reinit,  # type: ignore[attr-defined]
    )


class Kernel(Generic[Arguments, Returned]):
    """A function in numba's subset of Python. Calling it interprets it; `compiled` is the fast twin.

    Kernels may call one another by name. Compiled code releases the GIL and is cached on disk, until
    the kernel or anything that it names changes. Its int64 wraps silently.
    """

    def __init__(self, function: Callable[Arguments, Returned], inline: bool = False) -> None:
        self.function = function
        self.inline = inline
        self._compiled: Any = None

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        return self.function(*args, **kwargs)

    def choose(self, compiled: bool) -> Callable[Arguments, Returned]:
        return self.compiled if compiled else self.function

    @property
    def compiled(self) -> Callable[Arguments, Returned]:
        with _preparing:
            if self._compiled is None:
                self._prepare()
        return cast(Callable[Arguments, Returned], self._compiled)

    def fingerprint(self) -> str:
        """It changes with the kernel, with whatever the kernel names, and with the way it is compiled."""
        from snowbound.solvers.compiling.fingerprint import fingerprint

        return fingerprint(self, (Kernel._prepare.__code__, _compiled_stopped.__wrapped__.__code__))

    def _prepare(self) -> None:
        import numba

        from snowbound.solvers.compiling import dispatch

        source = cast(FunctionType, self.function)
        names = dict(source.__globals__)
        twin = FunctionType(source.__code__, names, source.__name__, source.__defaults__)
        self._compiled = numba.njit(
            twin, nogil=True, error_model="numpy", forceinline=self.inline, no_cfunc_wrapper=True
        )
        dispatch.attach(source, self.fingerprint(), self._compiled)
        for name in source.__code__.co_names:
            if names.get(name) is stopped:
                names[name] = _compiled_stopped()
            elif isinstance(names.get(name), Kernel):
                names[name] = names[name].compiled


def kernel(function: Callable[Arguments, Returned]) -> Kernel[Arguments, Returned]:
    return Kernel(function)


def inlined(function: Callable[Arguments, Returned]) -> Kernel[Arguments, Returned]:
    """A small kernel that is pasted into its callers, which spares them counting array references."""
    return Kernel(function, inline=True)


@inlined
def copy_into(target: Ints, source: Ints) -> None:
    """`target[:len(source)] = source`, which alone would take numba seconds to compile."""
    for position in range(len(source)):
        target[position] = source[position]


@inlined
def draw(seed: Ints, below: int) -> int:
    """A Lehmer generator, which stays within int64 and so runs alike compiled and interpreted."""
    seed[0] = seed[0] * 48271 % 2147483647
    return int(seed[0] % below)


def stopped(flag: Flag) -> bool:
    """Whether `Clock.flag` is raised. Long kernels poll this, since they cannot be interrupted."""
    return bool(flag[0])


@cache
def _compiled_stopped() -> Any:
    """An atomic load, because the compiler may hoist a plain one out of the loop that polls it."""
    from numba import extending, types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        loaded = builder.load_atomic(array.data, "monotonic", 4)
        return builder.icmp_signed("!=", loaded, loaded.type(0))

    def load_flag(typing_context: Any, flag: Any) -> Any:
        return types.boolean(flag), generate

    return extending.intrinsic(load_flag)
