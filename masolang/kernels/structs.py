"""C-like structs for kernels: one pointer gives access to many arrays.

A tuple of arrays would be copied and reference-counted on every call, and would take long to compile.
Kernels see an array field as a bare pointer, with no length and no bounds check.
"""

from __future__ import annotations

import inspect
from typing import Any, ClassVar, TypeAlias

import numpy as np
from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, intrinsic, models, register_model, unbox

# Field annotations. Beside these, a field is an `int`, a `float`, another struct or a list of structs.
U8: TypeAlias = Any
I32: TypeAlias = Any
I64: TypeAlias = Any
F32: TypeAlias = Any
F64: TypeAlias = Any
# A kernel's argument may also be a matrix, in C order.
U8Matrix: TypeAlias = Any
I32Matrix: TypeAlias = Any
I64Matrix: TypeAlias = Any
F32Matrix: TypeAlias = Any
F64Matrix: TypeAlias = Any
_ARRAYS = {"U8": "uint8", "I32": "int32", "I64": "int64", "F32": "float32", "F64": "float64"}

# The Numba type of each field annotation. A struct adds its own.
_FIELD_TYPES: dict[str, Any] = {"int": types.int64, "float": types.float64}
_FIELD_TYPES |= {name: types.CPointer(getattr(types, dtype)) for name, dtype in _ARRAYS.items()}


def argument_type(annotation: str) -> Any:
    """The Numba type of an argument with this annotation. Here an array comes whole, with its length."""
    entry = annotation.removesuffix("Matrix")
    if entry in _ARRAYS:
        return types.Array(getattr(types, _ARRAYS[entry]), 1 if entry == annotation else 2, "C")
    if annotation == "bool":
        return types.boolean
    if annotation not in _FIELD_TYPES:
        raise TypeError(f"a kernel cannot take an argument annotated as {annotation}")
    return _FIELD_TYPES[annotation]


class _StructType(types.Type):
    def __init__(self, name: str, fields: tuple[tuple[str, Any], ...]) -> None:
        self.fields = dict(fields)
        super().__init__(f"{name}({', '.join(f'{field}: {kind}' for field, kind in fields)})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.name.partition("(")[0], ()


class Struct:
    """Subclasses list their fields as annotations. Each takes eight bytes, and starts as zero.

    A struct that extends another begins with its fields, so it can stand wherever that one is pointed at.
    """

    _numba_type_: ClassVar[Any]
    _layout: ClassVar[dict[str, tuple[int, str]]]

    def __init_subclass__(cls) -> None:
        inherited = {name: kind for name, (_, kind) in getattr(cls, "_layout", {}).items()}
        declared, known = inherited | inspect.get_annotations(cls), _FIELD_TYPES
        cls._layout = {name: (slot, kind) for slot, (name, kind) in enumerate(declared.items())}
        cls._numba_type_ = _StructType(cls.__name__, tuple((name, known[kind]) for name, kind in declared.items()))
        known[cls.__name__] = cls._numba_type_
        known[f"list[{cls.__name__}]"] = types.CPointer(cls._numba_type_)

    def __init__(self, **fields: Any) -> None:
        words = np.zeros(len(self._layout), np.int64)
        vars(self).update(_words=words, _reals=words.view(np.float64), _tables={}, address=words.ctypes.data)
        for name, value in fields.items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        slot, kind = self._layout[name]
        if kind in ("int", "float"):
            (self._words if kind == "int" else self._reals)[slot] = value
            return
        if kind in _ARRAYS:
            value = np.ascontiguousarray(value, _ARRAYS[kind])
            self._words[slot] = value.__array_interface__["data"][0]
        elif isinstance(value, list):
            self._tables[name] = np.array([member.address for member in value], np.int64)
            self._words[slot] = self._tables[name].ctypes.data
        else:
            self._words[slot] = value.address
        vars(self)[name] = value  # keeps the memory alive, and lets Python read it

    def has(self, name: str) -> bool:
        """Whether an array or struct field has been set."""
        return name in vars(self)

    def __getattr__(self, name: str) -> Any:
        slot, kind = self._layout.get(name, (0, ""))
        if kind in ("int", "float"):
            return (self._words if kind == "int" else self._reals).item(slot)
        raise AttributeError(name)


register_model(_StructType)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> Any:  # type: ignore[override]
        return struct.fields.get(name)


def _field_address(context: Any, builder: Any, struct: _StructType, pointer: Any, name: str) -> Any:
    words = builder.bitcast(pointer, llvm.IntType(64).as_pointer())
    word = builder.gep(words, [llvm.IntType(64)(list(struct.fields).index(name))])
    return builder.bitcast(word, context.get_value_type(struct.fields[name]).as_pointer())


@lower_getattr_generic(_StructType)
def _read(context: Any, builder: Any, struct: _StructType, pointer: Any, name: str) -> Any:
    return builder.load(_field_address(context, builder, struct, pointer, name))


@lower_setattr_generic(_StructType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct, given = signature.args
    value = context.cast(builder, arguments[1], given, struct.fields[name])
    builder.store(value, _field_address(context, builder, struct, arguments[0], name))


@unbox(_StructType)
def _from_python(struct: _StructType, instance: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(instance, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


SCRATCH = 16


def _scratch(typing_context: Any) -> Any:
    """SCRATCH floats on the stack, with no set value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, llvm.DoubleType(), size=SCRATCH)

    return types.CPointer(types.float64)(), generate


scratch: Any = intrinsic(_scratch)
