"""How compiled code calls our functions: a helper is copied in, and a routine is called by its address.

The address is asked of Python at the first call, so code that a scenario never reaches is never compiled,
and all callers share one copy of the rest.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.serialize import dumps
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from terminal_env.compiler.pipeline import compile_helper, declared_result

_ROUTINES: dict[str, Any] = {}  # by name, which is how cached code asks for them
_CALLS: dict[str, tuple[str, tuple[Any, ...]]] = {}  # by slot, the routine's name and its arguments' types


def _register(
    callee: Any, function: Any, result_of: Callable[[tuple[Any, ...]], Any], emit: Callable[..., Any]
) -> None:
    class Typing(AbstractTemplate):
        key = staticmethod(callee)

        def generic(self, arguments: tuple[Any, ...], named: dict[str, Any]) -> Any:
            parameters = inspect.signature(function)
            # One version serves constants and variables, and numbers from a record's narrow fields.
            kinds = tuple(
                types.int64 if kind == types.int32 else types.unliteral(kind)
                for kind in parameters.bind(*arguments, **named).args
            )
            return result_of(kinds)(*kinds).replace(pysig=parameters)

    infer_global(callee, types.Function(Typing))
    lower_builtin(callee, types.VarArg(types.Any))(emit)


def copy_into_callers(function: Any) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        compiled = compile_helper(function, signature.args)
        context.add_linking_libs([compiled.library])
        return context.call_internal(builder, compiled.fndesc, signature, values)

    _register(function, function, lambda kinds: compile_helper(function, kinds).signature.return_type, emit)


def call_by_address(callee: Any, function: Any) -> None:
    """`callee.compiled(kinds)` must give Numba's result of compiling `function` for those types."""
    name = f"{function.__module__}.{function.__qualname__}"
    _ROUTINES[name] = callee

    def result_of(kinds: tuple[Any, ...]) -> Any:
        return declared_result(function) or callee.compiled(kinds).signature.return_type

    _register(callee, function, result_of, partial(_emit_call, name))


def is_called_by_address(callee: Any) -> bool:
    return _ROUTINES.get(f"{callee.__module__}.{callee.__qualname__}") is callee


def packed_calls(compiled: Any) -> bytes:
    """What `routine_calls` reads. The cache restores it with the code, as the library's `packed_calls`."""
    library = compiled.library
    if not hasattr(library, "packed_calls"):
        slots = (each.name for each in library._final_module.global_variables)
        library.packed_calls = dumps([_CALLS[slot] for slot in slots if slot in _CALLS])
    return library.packed_calls


def routine_calls(compiled: Any) -> list[tuple[Any, tuple[Any, ...]]]:
    """The routines that a result of compiling may call, reached or not, each with its arguments' types."""
    return [(_ROUTINES[name], kinds) for name, kinds in pickle.loads(packed_calls(compiled))]


def _address(name: str, kinds: tuple[Any, ...]) -> int:
    compiled = _ROUTINES[name].compiled(kinds)
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def _emit_call(name: str, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    convention = context.call_conv
    slot = _slot(builder.module, f"{name}{signature.args}")
    _CALLS[slot.name] = name, signature.args
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(slot))):
        address = builder.call(_finder(context, builder.module, slot, name, signature.args), [])
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, address)):
            convention.return_exc(builder)  # compiling failed or was interrupted, and Python has the error
        builder.store(address, slot)
    kind = convention.get_function_type(signature.return_type, signature.args)
    callee = builder.bitcast(builder.load(slot), kind.as_pointer())
    status, result = convention.call_function(builder, callee, signature.return_type, signature.args, values)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


def _slot(module: Any, identity: str) -> Any:
    """Where a module keeps an address: null until the first call."""
    name = "address." + hashlib.sha256(identity.encode()).hexdigest()[:24]
    if name not in module.globals:
        slot = ir.GlobalVariable(module, cgutils.voidptr_t, name)
        slot.linkage, slot.initializer = "linkonce_odr", cgutils.voidptr_t(None)
    return module.globals[name]


def _finder(context: Any, module: Any, slot: Any, name: str, kinds: tuple[Any, ...]) -> Any:
    """A function that takes the interpreter's lock and calls `_address`. It gives null after an error."""
    finder = cgutils.get_or_insert_function(
        module, ir.FunctionType(cgutils.voidptr_t, []), f"find.{slot.name}"
    )
    if finder.is_declaration:
        finder.linkage = "linkonce_odr"
        finder.attributes.add("noinline")
        finder.attributes.add("cold")
        builder = ir.IRBuilder(finder.append_basic_block())
        python, found = (
            context.get_python_api(builder),
            cgutils.alloca_once_value(builder, cgutils.voidptr_t(None)),
        )
        lock = python.gil_ensure()
        request = python.unserialize(python.serialize_object(partial(_address, name, kinds)))
        with builder.if_then(cgutils.is_not_null(builder, request)):
            answer = python.call_function_objargs(request, [])
            with builder.if_then(cgutils.is_not_null(builder, answer)):
                builder.store(python.long_as_voidptr(answer), found)
                python.decref(answer)
            python.decref(request)
        python.gil_release(lock)
        builder.ret(builder.load(found))
    return finder
