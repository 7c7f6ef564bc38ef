"""Every use of a private part of Numba. Each only saves time, and is done without where Numba has changed.

Numba has no public way to store machine code elsewhere than in its own cache, to turn off its reference counts, or
to compile a function only as a part of those that call it.
"""

import gc
import pickle
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numba

from bigjump.compiling import cache_files
from bigjump.compiling.cache_key import cache_key
from bigjump.errors import BigjumpWarning

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_LINKING = 1  # part of the cache's key; raise it when a change below alters the machine code


def known_options(**options: Any) -> dict[str, Any]:
    """Those of these undocumented options of `njit` that this Numba has."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def helper_pipeline(*arguments: Any) -> Any:
    """A `pipeline_class` that stops at LLVM's intermediate code, and leaves the rest to the function's callers.

    Numba would optimise each function together with all that it calls, and generate machine code for it. In a deep
    tree of calls, that does the same work again at every level, although only the top is ever run.
    """
    return _pipelines().helper(*arguments)


def kernel_pipeline(*arguments: Any) -> Any:
    """A `pipeline_class` that tells LLVM that nobody else calls the helpers, so that it may drop unused arguments."""
    return _pipelines().kernel(*arguments)


def ignore_constants(dispatcher: Any) -> None:
    """Compile a helper once for `bool`, say, and not once for `True` and again for `False`."""
    with suppress(AttributeError):
        typed, plain = dispatcher.get_call_template, numba.types.unliteral
        dispatcher.get_call_template = lambda arguments, named: typed(tuple(map(plain, arguments)), named)


def cache_on_disk(dispatcher: Any) -> None:
    """Put our cache where `cache=True` would put Numba's own."""
    with _or_compile_each_time():
        from numba.core.caching import NullCache

        class Cache(NullCache):
            def load_overload(self, *arguments: Any, **named: Any) -> Any:
                with _or_compile_each_time():
                    return _load(dispatcher, *arguments, **named)

            def save_overload(self, *arguments: Any, **named: Any) -> None:
                with _or_compile_each_time():
                    _save(dispatcher, *arguments, **named)

        dispatcher._cache = Cache()


@contextmanager
def _or_compile_each_time() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        warnings.warn(
            f"compiled code cannot be kept with Numba {numba.__version__} ({type(error).__name__}: {error}), so "
            "each run compiles it again. Results are the same; an older Numba or a newer bigjump starts faster",
            BigjumpWarning,
            stacklevel=1,
        )


def _load(dispatcher: Any, signature: Any, context: Any) -> Any:
    from numba.core.compiler import CompileResult
    from numba.core.runtime import rtsys

    stored = cache_files.read(_key(dispatcher, signature, context))
    if stored is None:
        return None
    rtsys.initialize(context)  # finished code needs the allocator, but not the rest of the compiler
    with suppress(Exception):  # whatever is wrong with the file, compiling again replaces it
        return CompileResult._rebuild(context, *pickle.loads(stored))
    return None


def _save(dispatcher: Any, signature: Any, compiled: Any) -> None:
    from numba.core import serialize

    if not compiled.library.has_dynamic_globals:  # addresses that hold in this process only
        key = _key(dispatcher, signature, compiled.target_context)
        cache_files.write(key, serialize.dumps(compiled._reduce()))


def _key(dispatcher: Any, signature: Any, context: Any) -> bytes:
    target = _LINKING, context.codegen().magic_tuple(), [_layout(argument) for argument in signature]
    return cache_key(dispatcher, target, _options)


def _options(dispatcher: Any) -> list[tuple[str, Any]]:
    return sorted(dispatcher.targetoptions.items())


def _layout(kind: Any) -> list[Any]:
    """A Numba type in full: its name leaves out a named tuple's module and fields."""
    parts = [_layout(part) for part in getattr(kind, "types", ())]
    return [str(kind), getattr(kind, "instance_class", None), getattr(kind, "fields", None), parts]


class _Pipelines(NamedTuple):
    helper: Callable[..., Any]
    kernel: Callable[..., Any]


@cache
def _pipelines() -> _Pipelines:
    """Ours if they compile a small example with this Numba, and otherwise Numba's own."""
    from numba.core.compiler import Compiler

    try:
        ours = _Pipelines(_helper_compiler(), _kernel_compiler())
        _try_out(ours)
    except Exception as error:
        warnings.warn(
            f"compiling takes longer with Numba {numba.__version__} ({type(error).__name__}: {error}). Results "
            "are the same; an older Numba or a newer bigjump starts faster",
            BigjumpWarning,
            stacklevel=1,
        )
        return _Pipelines(Compiler, Compiler)
    return ours


def _try_out(pipelines: _Pipelines) -> None:
    njit: Any = numba.njit
    inner = njit(pipeline_class=pipelines.helper)(lambda x: x + x)
    outer = njit(pipeline_class=pipelines.helper)(lambda x: inner(x) + max(x, 0.0))
    entry = njit(pipeline_class=pipelines.kernel)(lambda x: outer(x) + inner(x))
    if entry(1.0) != 5.0:
        raise RuntimeError("an example gives a wrong result")


def _helper_compiler() -> Any:
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Library(JITCodeLibrary):
        """Holds one function's own code, and knows the libraries of those that it calls."""

        def finalize(self) -> None:
            self._finalized = True

        def _get_module_for_linking(self) -> Any:
            module = self._final_module.clone()
            ours, numbas = [self], list[Any]()
            for library in ours:  # which grows, until it holds every helper that can be reached
                for called in library._linking_libraries:
                    found = ours if isinstance(called, Library) else numbas
                    if called not in found:
                        found.append(called)
            for library in ours[1:]:
                module.link_in(library._final_module, preserve=True)
            for library in numbas:
                module.link_in(library._get_module_for_linking(), preserve=True)
            for function in module.functions:
                if function.linkage == llvm.Linkage.external and not function.is_declaration:
                    function.linkage = llvm.Linkage.linkonce_odr  # a caller may get it twice, and keeps one
            return module

    class HelperCompiler(Compiler):
        def compile_extra(self, function: Any) -> Any:
            context = self.state.targetctx
            self.state.library = Library(context.codegen(), function.__qualname__)
            self.state.flags.no_compile = True
            compiled = super().compile_extra(function)
            # Callers look a compiled function up by its entry point, which must be a built-in method of its own.
            entry_point = object().__sizeof__
            context.insert_user_function(entry_point, compiled.fndesc, [compiled.library])
            return compiled._replace(entry_point=entry_point)

    return HelperCompiler


def _kernel_compiler() -> Any:
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Library(JITCodeLibrary):
        def _optimize_final_module(self) -> None:
            for function in self._final_module.functions:
                from_python = function.name.startswith("_Z")  # and not from Numba's runtime
                if from_python and function.linkage == llvm.Linkage.linkonce_odr:
                    # Code that is compiled later would take this altered copy for its own, if it had the same name.
                    function.linkage, function.name = llvm.Linkage.internal, f"{function.name}.own"
            super()._optimize_final_module()

    class KernelCompiler(Compiler):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = Library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            with _seldom_collecting_garbage():
                return super().compile_extra(function)

    return KernelCompiler


@contextmanager
def _seldom_collecting_garbage() -> Iterator[None]:
    """Compiling makes millions of objects that stay alive, and Python would search them again and again."""
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
