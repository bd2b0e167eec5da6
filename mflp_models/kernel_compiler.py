"""Numba's compiler, made to give the same machine code in every process, and to do less work.

Numba makes machine code of every function that a kernel calls, and copies the function into the
kernel too. A call then reaches the original in the process that compiled it, and the copy in one
that loads the cache, and with `fastmath` the two round differently. Here a kernel owns its copies,
and a function that Python cannot call is optimised only inside the kernels that use it.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, registry, types

_MANGLED = "_ZN"  # Numba's own runtime has plain names, by which its passes know it
_ENTRY_POINTS = ("_ZN7cpython", "cfunc.")
_WRAPPER = _ENTRY_POINTS[0]
# Older versions of Numba drive LLVM otherwise, and keep their own kind of library.
_IS_KNOWN = hasattr(codegen.CPUCodegen, "_pass_builder")


class KernelDispatcher(registry.CPUDispatcher):
    """A function that is compiled once for its arguments' types, whoever calls it first."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        # Unless it is stated, `fastmath` is inherited from the first caller.
        options = {"nopython": True, "fastmath": False} | options
        super().__init__(function, targetoptions=options, pipeline_class=_Compiler)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Take a constant argument by its type. Numba would compile anew for each value."""
        named = {name: types.unliteral(kind) for name, kind in dict(kws).items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), named)


class _Compiler(compiler.Compiler):
    """Builds a function, and those of Numba's own that it needs, in our kind of library."""

    def compile_extra(self, func: Any) -> Any:
        # Numba holds a global lock meanwhile, so the host program's functions are not affected.
        generator = self.state.targetctx.codegen()
        flags: Any = compiler.Flags
        usual = generator._library_class, flags.values
        generator._library_class = _Library if _IS_KNOWN else usual[0]
        flags.values = _flag_values
        try:
            return super().compile_extra(func)
        finally:
            generator._library_class, flags.values = usual


_DEFAULT_FLAGS = compiler.Flags().values()


def _flag_values(flags: Any) -> dict[str, Any]:
    """Return what `Flags.values` does, which takes a tenth of the compiler's time to do it."""
    return _DEFAULT_FLAGS | flags._values


class _NoMachineCode:
    """Stands for the code generator of a library that has no address to keep anything at."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, *_: Any) -> None:
        pass


class _Library(codegen.JITCodeLibrary):
    """The LLVM code of one function and of all that it calls."""

    _final_module: Any
    _shared_module: Any
    _is_only_linked = False

    @property
    def codegen(self) -> Any:
        return _NoMachineCode(self._codegen) if self._is_only_linked else self._codegen

    def _optimize_functions(self, ll_module: Any) -> None:
        """Prepare for pruning reference counts. The passes over the whole module do the rest."""
        ll_module.data_layout = self._codegen._data_layout
        if _counts_references(ll_module):
            for function in ll_module.functions:
                if not function.is_declaration and not function.name.startswith(_WRAPPER):
                    passes, builder = self._codegen._function_pass_manager()
                    passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        defined = [f for f in self._final_module.functions if not f.is_declaration]
        own = [f.name for f in defined if f.linkage == llvm.Linkage.external]
        self._is_only_linked = all(
            name.startswith(_MANGLED) and not name.startswith(_ENTRY_POINTS) for name in own
        )
        if self._is_only_linked:
            return
        for function in defined:
            if function.linkage == llvm.Linkage.linkonce_odr and function.name.startswith(_MANGLED):
                function.linkage = llvm.Linkage.internal
            elif function.name.startswith(_WRAPPER):  # it only unpacks the arguments
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        if _counts_references(self._final_module):
            super()._optimize_final_module()  # twice: before pruning them, and after
        else:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        if self._is_only_linked:
            self._finalize_dynamic_globals()
            self._finalized = True
        else:
            super()._finalize_final_module()

    def _get_module_for_linking(self) -> Any:
        """Return it as the cache would: the order of a value's uses can steer the optimiser."""
        if self._shared_module is None:
            self._shared_module = llvm.parse_bitcode(super()._get_module_for_linking().as_bitcode())
        return self._shared_module


def _counts_references(module: Any) -> bool:
    return any(function.name == "NRT_incref" for function in module.functions)
