"""Named tuples that compiled functions hand to each other whole.

numba spells out every number of a tuple at each call, seven or more for each array in it. For a
tuple of twenty arrays, that takes much of the time of compiling.
"""

from typing import Any, TypeVar

from numba import types
from numba.core.datamodel.models import TupleModel
from numba.extending import register_model, typeof_impl

Tuple = TypeVar("Tuple", bound=type)


class _BundleType(types.NamedTuple):  # type: ignore[misc]
    pass


@register_model(_BundleType)
class _BundleModel(TupleModel):  # type: ignore[misc]
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


def bundle(named_tuple: Tuple) -> Tuple:
    """Mark a named tuple that only Python builds."""

    @typeof_impl.register(named_tuple)  # type: ignore[untyped-decorator]
    def type_of(value: Any, context: Any) -> Any:
        return _BundleType([typeof_impl(item, context) for item in value], named_tuple)

    return named_tuple
