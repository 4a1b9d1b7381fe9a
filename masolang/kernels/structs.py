"""C-like structs for kernels: one pointer gives access to many arrays.

A tuple of arrays would be copied and reference-counted on every call, and would take long to compile.
Kernels see an array field as a bare pointer, with no length and no bounds check.
"""

from __future__ import annotations

import ctypes
import inspect
from typing import Any, ClassVar, NoReturn, Self, TypeAlias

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
_DTYPES = {name: np.dtype(dtype) for name, dtype in _ARRAYS.items()}
_POINTER_AT, _OBJECT_HEAD = ctypes.c_size_t.from_address, object.__basicsize__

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


def address_of(array: np.ndarray) -> int:
    """`array.ctypes.data`, ten times as fast. NumPy's C ABI puts it first in the object, after Python's own head."""
    return _POINTER_AT(id(array) + _OBJECT_HEAD).value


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

    address: int
    _words: np.ndarray
    _numba_type_: ClassVar[Any]
    _layout: ClassVar[dict[str, tuple[int, str]]]

    def __init_subclass__(cls) -> None:
        inherited = {name: kind for name, (_, kind) in getattr(cls, "_layout", {}).items()}
        declared, known = inherited | inspect.get_annotations(cls), _FIELD_TYPES
        cls._layout = {name: (slot, kind) for slot, (name, kind) in enumerate(declared.items())}
        for name, (slot, kind) in cls._layout.items():
            if kind in ("int", "float"):
                setattr(cls, name, _number_at(slot, kind))
        cls._numba_type_ = _StructType(cls.__name__, tuple((name, known[kind]) for name, kind in declared.items()))
        known[cls.__name__] = cls._numba_type_
        known[f"list[{cls.__name__}]"] = types.CPointer(cls._numba_type_)

    def __init__(self, **fields: Any) -> None:
        self._adopt(np.zeros(len(self._layout), np.int64))
        self.fill(**fields)

    def but(self, **fields: Any) -> Self:
        """A copy with these fields changed. It shares the arrays of the others."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self))
        copy._adopt(self._words.copy())  # noqa: SLF001
        copy.fill(**fields)
        return copy

    def _adopt(self, words: np.ndarray) -> None:
        vars(self).update(_words=words, address=address_of(words))

    def __setattr__(self, name: str, value: Any) -> None:
        self.fill(**{name: value})

    def fill(self, **fields: Any) -> None:
        """What a field points at is also kept in `vars`, so that its memory lives and Python can read it."""
        kept, words, layout = vars(self), self._words, self._layout
        for name, value in fields.items():
            slot, kind = layout[name]
            if kind == "int":
                words[slot] = value
            elif kind in _DTYPES:
                kept[name] = array = np.ascontiguousarray(value, _DTYPES[kind])
                words[slot] = address_of(array)
            elif kind == "float":
                words.view(np.float64)[slot] = value
            elif isinstance(value, list):
                addresses = np.array([member.address for member in value], np.int64)
                kept[name], kept[f"_addresses_of_{name}"], words[slot] = value, addresses, address_of(addresses)
            else:
                kept[name], words[slot] = value, value.address

    def __reduce__(self) -> NoReturn:
        raise TypeError("a struct holds addresses, which a copy could not keep")

    def has(self, name: str) -> bool:
        """Whether an array or struct field has been set."""
        return name in vars(self)


def _number_at(slot: int, kind: str) -> property:
    """A kernel may have changed a number, so it is read from the struct's memory."""
    if kind == "int":
        return property(lambda struct: vars(struct)["_words"].item(slot))
    return property(lambda struct: vars(struct)["_words"].view(np.float64).item(slot))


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
