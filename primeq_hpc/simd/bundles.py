"""Named tuples that compiled functions hand to each other by reference.

numba copies every number of a tuple at each call, seven or more for each array in it. For the
model's tuples of many arrays, removing those copies again took LLVM most of the time of compiling.
In compiled code a bundle has only its members and its methods: it cannot be indexed or unpacked.
"""

from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Tuple = TypeVar("Tuple", bound=type)


class BundleType(types.Type):  # type: ignore[misc]
    """A pointer to the members, which lie on the stack of the call from Python."""

    def __init__(self, instance_class: Any, members: tuple[Any, ...]) -> None:
        self.instance_class, self.members = instance_class, members
        super().__init__(instance_class.__qualname__)

    def __hash__(self) -> int:
        return hash(self.instance_class)  # and not of all the members, which is slow

    @property
    def key(self) -> Any:
        return self.instance_class, self.members

    @property
    def mangling_args(self) -> Any:
        return f"{self.instance_class.__module__}.{self.name}", self.members


register_model(BundleType)(models.OpaqueModel)


def _layout(context: Any, kind: BundleType) -> Any:
    return ir.LiteralStructType([context.get_value_type(member) for member in kind.members])


@infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    key = BundleType

    def generic_resolve(self, kind: BundleType, name: str) -> Any:
        return dict(zip(kind.instance_class._fields, kind.members, strict=True)).get(name)


@lower_getattr_generic(BundleType)  # type: ignore[untyped-decorator]
def _load_member(context: Any, builder: Any, kind: BundleType, pointer: Any, name: str) -> Any:
    members = builder.bitcast(pointer, _layout(context, kind).as_pointer())
    place = cgutils.gep_inbounds(builder, members, 0, kind.instance_class._fields.index(name))
    return _load_constant(builder, place)


def _load_constant(builder: Any, place: Any) -> Any:
    """Number by number, each marked as unchanging, so that LLVM may move its load out of a loop."""
    kind = place.type.pointee
    if not isinstance(kind, ir.Aggregate):
        value = builder.load(place)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = ir.Constant(kind, ir.Undefined)
    for index in range(len(kind)):
        part = _load_constant(builder, cgutils.gep_inbounds(builder, place, 0, index))
        value = builder.insert_value(value, part, index)
    return value


@unbox(BundleType)  # type: ignore[untyped-decorator]
def _unbox(kind: BundleType, item: Any, boxer: Any) -> Any:
    builder, failed = boxer.builder, cgutils.false_bit
    members = cgutils.alloca_once(builder, _layout(boxer.context, kind))
    for index, member in enumerate(kind.members):
        native = boxer.unbox(member, boxer.pyapi.tuple_getitem(item, index))
        builder.store(native.value, cgutils.gep_inbounds(builder, members, 0, index))
        failed = builder.or_(failed, native.is_error)
    return NativeValue(builder.bitcast(members, cgutils.voidptr_t), is_error=failed)


def _member_type(value: Any, context: Any) -> Any:
    """An array with swapped axes looks contiguous if it is empty. That must not be a new type."""
    kind = typeof_impl(value, context)
    if isinstance(kind, types.Array) and kind.ndim == 4 and 0 < value.strides[1] < value.strides[2]:
        return kind.copy(layout="A")
    return kind


def bundle(named_tuple: Tuple) -> Tuple:
    """Mark a named tuple that only Python builds."""

    @typeof_impl.register(named_tuple)  # type: ignore[untyped-decorator]
    def type_of(value: Any, context: Any) -> Any:
        return BundleType(named_tuple, tuple([_member_type(item, context) for item in value]))

    return named_tuple
