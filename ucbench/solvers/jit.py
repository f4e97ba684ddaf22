"""How kernels are compiled, so that none runs stale machine code.

Numba builds into a function's machine code the globals, closure values and kernels that it reads,
and never looks at them again. Its cache on disk watches only the function's own file.
"""

import enum
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property, update_wrapper
from pathlib import Path
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

_Result = TypeVar("_Result")

# Kernels are inlined into each other: as calls, the small ones take 40% of a pricing round.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "forceinline": True}
# Compiling is a third quicker if a kernel is not copied into wrappers that nothing needs.
_CALLED_BY_PYTHON: dict[str, Any] = {"cache": True, "forceinline": False, "no_cfunc_wrapper": True}
_CALLED_BY_KERNELS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# What is inlined is optimised in full with its caller, so by itself it needs only a light pass.
_CALLEE_LEVEL = 1
_LIBRARIES = ("builtins", "cmath", "math", "numba", "numpy")  # they change only with their version
_PLAIN = (type(None), type(...), int, float, complex, str, bytes, slice, frozenset, np.dtype)
_PACKAGE = Path(__file__).resolve().parents[1]
_UNSET = object()


def kernel(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """Compile a function with Numba on first use, and again whenever what it reads has changed.

    That covers globals, closure values, attributes of modules and the kernels that it calls. Pass
    what changes often as an argument, as compiling takes seconds. Your kernels compile once in each
    process. Only ucbench's own are kept on disk.

    Parameters
    ----------
    function
        A function that ``numba.njit`` accepts.
    """
    if not isinstance(function, FunctionType):
        raise TypeError(f"kernel takes a plain function, not {type(function).__name__}")
    return cast(Callable[..., _Result], _Kernel(function))


def borrowing_kernel(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """A `kernel` that makes and returns no array, and so need not count references to any.

    Where kernels pass a tuple of many arrays to each other, that counting takes half the time.
    """
    return cast(Callable[..., _Result], _Kernel(cast(FunctionType, function), _nrt=False))


def when_compiling(callback: Callable[[], object]) -> AbstractContextManager[Any]:
    """Within this, `callback` is called before each kernel that is not found on disk."""

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            callback()

        def on_end(self, _: object) -> None:
            pass

    return cast(AbstractContextManager[Any], event.install_listener("numba:compile", Listener()))


def around_own_compiling(
    before: Callable[[], object], after: Callable[[], object]
) -> AbstractContextManager[Any]:
    """Within this, the two are called around each spell of compiling ucbench's own kernels."""

    class Listener(event.Listener):
        depth = 0  # a kernel compiles those that it calls

        def on_start(self, compiling: Any) -> None:
            module = compiling.data["dispatcher"].py_func.__module__ or ""
            if not self.depth and module.startswith("ucbench."):
                self.depth = 1
                before()
            elif self.depth:
                self.depth += 1

        def on_end(self, _: object) -> None:
            if self.depth == 1:
                after()
            self.depth = max(self.depth - 1, 0)

    return cast(AbstractContextManager[Any], event.install_listener("numba:compile", Listener()))


@contextmanager
def _optimising(level: int) -> Iterator[None]:
    """Within this, LLVM optimises at no higher `level`. Use it only under the compiler's lock."""
    config: Any = numba.config  # whose settings are made as it is imported
    usual = config.OPT
    config.OPT = type(usual)(level) if usual > level else usual
    try:
        yield
    finally:
        config.OPT = usual


class _Kernel:
    """Stands for the Numba dispatcher that fits what the function reads now."""

    def __init__(self, function: FunctionType, **options: Any) -> None:
        update_wrapper(self, function)
        self.py_func, self._options = function, _OPTIONS | options
        # Other code may extend Numba in ways that no function shows, so only ours is cached.
        self._ours = Path(function.__code__.co_filename).resolve().is_relative_to(_PACKAGE)
        self._inputs: _Inputs | None = None
        self._compiled: Any = None

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._current()(*args, **kwargs)

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        return self if instance is None else MethodType(self, instance)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._current(), name)

    def __getstate__(self) -> Any:
        return numba.njit(self.py_func)  # which, unlike the function, can be pickled

    def __setstate__(self, state: Any) -> None:
        _Kernel.__init__(self, state.py_func)

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when another compiled function uses the kernel."""
        current = self._current()  # which also gives the function its name
        return numba.typeof(self._callee if self._ours else current)

    @cached_property
    def _callee(self) -> Any:
        """The kernel as other kernels see it, with no copy for each constant argument."""
        callee: Any = numba.njit(**self._options | _CALLED_BY_KERNELS)(self.py_func)
        template = callee.get_call_template

        def compiled_for(args: Any, kws: Any) -> Any:
            with _optimising(_CALLEE_LEVEL):
                return template([numba.types.unliteral(x) for x in args], kws)

        callee.get_call_template = compiled_for
        return callee

    def _current(self) -> Any:
        known = self._inputs
        if known is None or not (self._ours or known.untouched()):
            inputs = _Inputs(self.py_func)
            if known is None or inputs.digest != known.digest:
                self._compiled = self._dispatcher(inputs)
            self._inputs = inputs
        return self._compiled

    def _dispatcher(self, inputs: "_Inputs") -> Any:
        if self._ours and inputs.portable:
            # Numba names its cache files, and the symbols in them, after the function.
            self.py_func.__qualname__ = f"{self.py_func.__name__}_{inputs.digest[:16]}"
            try:
                return numba.njit(**self._options | _CALLED_BY_PYTHON)(self.py_func)
            except RuntimeError:  # there is nowhere to write
                pass
        return numba.njit(**self._options)(self.py_func)


class _Inputs:
    """All that goes into a function's machine code, that of the kernels which it calls included.

    Attributes
    ----------
    digest
        Differs if any of it does.
    portable
        Whether the digest means the same in another process.
    """

    def __init__(self, function: FunctionType) -> None:
        self.portable = True
        self._names: list[tuple[dict[str, Any], str, Any]] = []
        self._cells: list[tuple[CellType, Any]] = []
        self._arrays: list[tuple[Any, tuple[Any, ...]]] = []
        self._functions: list[FunctionType] = []
        options = _OPTIONS, _CALLED_BY_PYTHON, _CALLED_BY_KERNELS, _CALLEE_LEVEL
        description = options, np.__version__, self._function(function)
        self.digest = hashlib.sha256(repr(description).encode()).hexdigest()

    def untouched(self) -> bool:
        """Whether every name still has its object, and every array its contents. This is quick."""
        for namespace, name, value in self._names:
            if namespace.get(name, _UNSET) is not value:
                return False
        for cell, value in self._cells:
            if _held_by(cell) is not value:
                return False
        return all(_contents(array) == contents for array, contents in self._arrays)

    def _function(self, function: FunctionType) -> Any:
        if function in self._functions:
            return "kernel", self._functions.index(function)
        self._functions.append(function)
        names = sorted(set(_names_in(function.__code__)))
        cells = [(cell, _held_by(cell)) for cell in function.__closure__ or ()]
        self._cells += cells
        values = [function.__code__, function.__defaults__, *(value for _, value in cells)]
        values += self._watched(function.__globals__, names)
        return [self._value(value, names) for value in values]

    def _watched(self, namespace: dict[str, Any], names: list[str]) -> list[Any]:
        values = [namespace.get(name, _UNSET) for name in names]
        self._names += [(namespace, *item) for item in zip(names, values, strict=True)]
        return values

    def _value(self, value: Any, names: list[str], within: tuple[ModuleType, ...] = ()) -> Any:
        """Describe a value. Of a module, any of `names` may be read."""
        if value is _UNSET:
            return "unset"
        if isinstance(value, _Kernel):
            return self._function(value.py_func)
        if isinstance(value, ModuleType):
            if value in within or value.__name__.partition(".")[0] in _LIBRARIES:
                return "module", value.__name__
            attributes = [getattr(value, name, _UNSET) for name in names]  # some load lazily
            self._watched(vars(value), names)
            return [self._value(item, names, (*within, value)) for item in attributes]
        if isinstance(value, CodeType):
            variables = value.co_argcount, value.co_names, value.co_varnames, value.co_freevars
            return value.co_code, variables, self._value(value.co_consts, names)
        if isinstance(value, tuple):
            items = [self._value(item, names, within) for item in value]
            return getattr(value, "_fields", None), items
        if isinstance(value, np.ndarray | np.generic):
            dtype, shape, strides, data = contents = _contents(value)
            if isinstance(value, np.ndarray | np.void):
                self._arrays.append((value, contents))
            return type(value), dtype, shape, strides, hashlib.sha256(data).hexdigest()
        return self._constant(value)

    def _constant(self, value: Any) -> Any:
        if isinstance(value, (*_PLAIN, enum.Enum)):
            return type(value), repr(value)
        if isinstance(value, enum.EnumType):
            return value, dict(value.__members__)
        if isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields"):
            return value, value._fields, self._value(value.__new__.__defaults__, [])
        name = str(getattr(value, "__name__", ""))
        for library in _LIBRARIES:
            if library in sys.modules and vars(sys.modules[library]).get(name) is value:
                return library, name
        self.portable = False
        return "object", id(value)


def _names_in(code: CodeType) -> Iterator[str]:
    """The names of all globals and attributes that the code uses, in inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _held_by(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return _UNSET


def _contents(array: Any) -> tuple[Any, ...]:
    return array.dtype, array.shape, array.strides, array.tobytes()
