"""out[n] += weight[n] · samples[index[n]], which is most of a migration's time.

The compiler will not put a loop with a look-up into vectors, so its instructions are written here.
They name no processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 16
_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


@intrinsic  # type: ignore[untyped-decorator]
def add_picked(_: Any, out: Any, weight: Any, samples: Any, index: Any, first: Any) -> Any:
    """For the `LANES` values of n from `first`. Nothing checks the bounds."""
    floats = all(array.dtype == types.float32 for array in (out, weight, samples))
    contiguous = all(array.layout == "C" for array in (out, weight, samples, index))
    if floats and contiguous:
        return types.void(out, weight, samples, index, first), _instructions
    return None


def _instructions(context: Any, build: Any, signature: Any, arguments: Any) -> None:
    out, weight, samples, index = (
        context.make_array(kind)(context, build, array).data
        for kind, array in zip(signature.args[:4], arguments[:4], strict=True)
    )

    def onwards(array: Any, kind: ir.Type) -> Any:
        return build.bitcast(build.gep(array, [arguments[4]]), kind.as_pointer())

    # Loads are what the processor runs out of, so several indices are read as one word.
    bits, picked = signature.args[3].dtype.bitwidth, _VECTOR(None)
    for lane in range(LANES):
        whole, shift = divmod(lane * bits, _WORD.width)
        word = build.load(build.gep(onwards(index, _WORD), [_WORD(whole)]), align=1)
        at = build.and_(build.lshr(word, _WORD(shift)), _WORD(2**bits - 1))
        picked = build.insert_element(picked, build.load(build.gep(samples, [at])), _WORD(lane))

    total, fused = onwards(out, _VECTOR), ["contract"]
    weighted = build.fmul(build.load(onwards(weight, _VECTOR), align=1), picked, flags=fused)
    build.store(build.fadd(build.load(total, align=1), weighted, flags=fused), total, align=1)
