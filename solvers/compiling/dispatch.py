"""What a compiled kernel does when it is called with types that it has no code for."""

import logging
import sys
from types import FunctionType
from typing import Any

from snowbound.solvers.clock import clock_behind
from snowbound.solvers.compiling import cache, process

_TICK = 0.05


def attach(function: FunctionType, fingerprint: str, dispatcher: Any) -> None:
    """Give numba's dispatcher our cache, and have the compiling process fill that cache on a miss."""
    if not hasattr(dispatcher, "targetctx"):  # NUMBA_DISABLE_JIT is set
        return
    module, name = function.__module__, function.__name__
    processor = dispatcher.targetctx.codegen().magic_tuple()
    stored = cache.KernelCache(f"{module.removeprefix('snowbound.solvers.')}.{name}", fingerprint, processor)
    load_or_compile = dispatcher._compile_for_args
    # A frozen program's executable is no interpreter, and a script's own kernels cannot be imported.
    can_delegate = module != "__main__" and not getattr(sys, "frozen", False)

    def supply_code(*arguments: Any) -> Any:
        signature = tuple(map(dispatcher.typeof_pyval, arguments))
        if stored.read(signature) is not None:
            return load_or_compile(*arguments)
        clock = clock_behind(arguments)
        logging.getLogger("snowbound").info("compiling %s, only this once", stored.name)
        with clock.compiling():
            if can_delegate and (target := cache.folder_to_write()):
                job = process.Job(
                    f"{module}:{name}", stored.fingerprint, signature, (*cache.folders(),), target
                )
                tried = process.submit(job)
                while not tried.wait(_TICK):
                    clock.check()
            return load_or_compile(*arguments)

    dispatcher._cache, dispatcher._compile_for_args = stored, supply_code
