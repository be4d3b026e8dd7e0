"""A flow's arrays as bare pointers, which is how the helpers receive them.

A numba array is seven words and checks for negative indices, at each access and in each call.
Pointers make the kernels quicker to compile, and quicker to run. Under NUMBA_BOUNDSCHECK=1 the
arrays stay arrays, so that an index out of range raises.
"""

import operator
from typing import Any

from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from dca.flow.jit import CHECKED, helper


class _Cells(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"cells({dtype})")


register_model(_Cells)(models.PointerModel)


@type_callable(operator.getitem)
def _type_of_get(context: Any) -> Any:
    return lambda cells, place: cells.dtype if isinstance(cells, _Cells) else None


@type_callable(operator.setitem)
def _type_of_set(context: Any) -> Any:
    return lambda cells, place, value: types.none if isinstance(cells, _Cells) else None


@lower_builtin(operator.getitem, _Cells, types.Integer)
def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cell = builder.gep(arguments[0], [arguments[1]])
    return context.unpack_value(builder, signature.return_type, cell)


@lower_builtin(operator.setitem, _Cells, types.Integer, types.Any)
def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    dtype, cell = signature.args[0].dtype, builder.gep(arguments[0], [arguments[1]])
    value = context.cast(builder, arguments[2], signature.args[2], dtype)
    context.pack_value(builder, dtype, value, cell)
    return context.get_dummy_value()


@intrinsic
def _pointers(typing: Any, flow: Any) -> Any:
    """The same named tuple, with a pointer in place of each array. They have no length."""
    kind = types.NamedTuple([_Cells(array.dtype) for array in flow], flow.instance_class)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = (
            context.make_array(array)(context, builder, builder.extract_value(arguments[0], i))
            for i, array in enumerate(flow)
        )
        return context.make_tuple(builder, kind, [array.data for array in arrays])

    return kind(flow), build


def _arrays(flow: Any) -> Any:
    return flow


pointers: Any = helper(_arrays) if CHECKED else _pointers
