"""Numba's pipeline, without the work that it repeats for each of a kernel's helpers.

By itself, Numba optimises every function with all that it calls, and turns that into machine code.
A helper five calls deep goes through both six times. Here a helper stays a draft until it is
linked into its kernel. This rests on Numba's private parts, so `compiler.py` uses it only with the
versions that were tested.
"""

from __future__ import annotations

from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, compiler_machinery, typed_passes, untyped_passes

_NOT_FOR_HELPERS = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.RewriteSemanticConstants,
    untyped_passes.DeadBranchPrune,
    untyped_passes.InlineInlinables,
    typed_passes.InlineOverloads,
    typed_passes.NopythonRewrites,
)
"""They serve `with`, closures, optional arguments and array expressions, which helpers avoid."""

_signatures: dict[object, Any] = {}
"""The calls that have been typed for the kernel in hand. Another may have other `fastmath`."""


class KernelPipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        _signatures.clear()
        passes = _usual_passes(self.state, _Whole)
        self.state.library.enable_object_caching()
        return [passes]


class HelperPipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        self.state.flags.no_compile = True
        passes = _usual_passes(self.state, _Draft)
        passes.passes = [step for step in passes.passes if step[0] not in _NOT_FOR_HELPERS]
        passes.add_pass_after(_Announce, typed_passes.NativeLowering)
        passes.finalize()
        return [passes]


def _usual_passes(state: Any, library: type) -> Any:
    state.flags.no_cfunc_wrapper = True
    state.typingctx = _Remembering(state.typingctx)
    state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
    return compiler.DefaultPassBuilder.define_nopython_pipeline(state)


class _Remembering:
    """A typing context that resolves each call once, and not in every round of inference."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        key = function, tuple(args), tuple(dict(kws).items())
        if _signatures.get(key) is None:
            _signatures[key] = self._context.resolve_function_type(function, args, kws)
        return _signatures[key]


class _Draft(codegen.JITCodeLibrary):
    """A helper's LLVM code, tidied just enough to be cheap to copy."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Whole(codegen.JITCodeLibrary):
    """A kernel with its helpers. Once they are private, LLVM drops the arguments that they do not
    use, and the copies of those that it has inlined."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            is_linked = function.linkage == llvm.Linkage.linkonce_odr
            if is_linked and not function.name.startswith("NRT_"):  # Numba prunes calls of those.
                function.linkage = "internal"
        super()._optimize_final_module()


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _Announce(compiler_machinery.LoweringPass):
    """Let callers find a draft, which has no entry point to be known by."""

    _name = "polydc_announce_draft"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        token = list[None]().copy  # Numba takes any built-in function, and each of these differs.
        state.cr = state.cr._replace(cfunc=token)
        state.targetctx.insert_user_function(token, state.cr.fndesc, [state.library])
        return True
