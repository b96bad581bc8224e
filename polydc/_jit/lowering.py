"""Short LLVM code for what kernels mostly do: read their arguments, and index arrays.

Numba copies a whole array's record, or a whole tuple of arrays, through the stack for each use.
LLVM removes that again, but writing and removing it takes a tenth of the time to compile.
"""

from __future__ import annotations

from collections import Counter
from typing import Any

from numba.core import cgutils, ir, lowering, types

_TUPLES: Any = types.Tuple, types.UniTuple
_INDICES = {*types.signed_domain, types.uint32}


class DirectLower(lowering.Lower):
    def init(self) -> None:
        """Without reference counts, what only the first block assigns needs no place in memory."""
        super().init()
        if not self.context.enable_nrt and not self._disable_sroa_like_opt:
            blocks = sorted(self.blocks.items())
            names = [[step.target.name for step in own.find_insts(ir.Assign)] for _, own in blocks]
            counts = Counter(name for own in names for name in own)
            self._singly_assigned_vars |= {name for name in names[0] if counts[name] == 1}

    def delvar(self, name: str) -> None:
        if self.context.enable_nrt:
            super().delvar(name)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (pointer := self._entry(value, index)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        entry = self.builder.load(pointer)
        return self.context.cast(self.builder, entry, self.typeof(value.name).dtype, resty)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        if (pointer := self._entry(target, index)) is None:
            return super().lower_setitem(target, index, value, signature)
        kinds = self.typeof(value.name), self.typeof(target.name).dtype
        entry = self.context.cast(self.builder, self.loadvar(value.name), *kinds)
        return self.builder.store(entry, pointer)

    def _entry(self, array: Any, index: Any) -> Any:
        """A pointer to one number of an array, or None for any other kind of access."""
        kind, key = self.typeof(array.name), self.typeof(index.name)
        keys: list[Any] = [*key] if isinstance(key, _TUPLES) else [key]
        if not (
            type(kind) is types.Array
            and kind.aligned
            and isinstance(kind.dtype, types.Integer | types.Float)
            and len(keys) == kind.ndim
            and all(types.unliteral(own) in _INDICES for own in keys)
            and not self.context.enable_boundscheck
        ):
            return None
        context, builder = self.context, self.builder
        record, given = self.loadvar(array.name), self.loadvar(index.name)
        places = cgutils.unpack_tuple(builder, given) if keys != [key] else [given]
        places = [
            context.cast(builder, place, own, types.intp)
            for place, own in zip(places, keys, strict=True)
        ]
        field = context.data_model_manager[kind].get_field_position
        data = builder.extract_value(record, field("data"))
        shape, strides = (
            [builder.extract_value(record, [field(name), axis]) for axis in range(count)]
            for name, count in (("shape", kind.ndim), ("strides", kind.ndim * (not kind.is_contig)))
        )
        return cgutils.get_item_pointer2(
            context, builder, data, shape, strides, kind.layout, places, wraparound=True
        )
