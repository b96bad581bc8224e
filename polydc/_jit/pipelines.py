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

from .lowering import DirectLower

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
    unrolls = True

    def define_pipelines(self) -> list[Any]:
        _signatures.clear()
        passes = _usual_passes(self.state, _Whole)
        self.state.library.unrolls = self.unrolls
        self.state.library.enable_object_caching()
        return [passes]


class ShortLoopsPipeline(KernelPipeline):
    """Unrolling and vectorising take half of LLVM's time, and gain nothing on short loops."""

    unrolls = False


class HelperPipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        self.state.flags.no_compile = True
        passes = _usual_passes(self.state, _Draft)
        passes.passes = [step for step in passes.passes if step[0] not in _NOT_FOR_HELPERS]
        passes.add_pass_after(_Announce, _Lowering)
        passes.finalize()
        return [passes]


def _usual_passes(state: Any, library: type) -> Any:
    state.flags.no_cfunc_wrapper = True
    state.typingctx = _Remembering(state.typingctx)
    state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
    passes = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
    passes.passes = [
        (_Lowering if step is typed_passes.NativeLowering else step, text)
        for step, text in passes.passes
    ]
    passes.finalize()
    return passes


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

    unrolls = True

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            is_linked = function.linkage == llvm.Linkage.linkonce_odr
            if is_linked and not function.name.startswith("NRT_"):  # Numba prunes calls of those.
                function.linkage = "internal"
        if self.unrolls:
            return super()._optimize_final_module()
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = tuning.loop_interleaving = False
        tuning.loop_vectorization = tuning.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)
        return None


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.BaseNativeLowering):
    _name: Any = "native_lowering_for_polydc"
    lowering_class = DirectLower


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
