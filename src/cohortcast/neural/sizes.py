"""How far a temporal convolution sees."""

from cohortcast._runtime.errors import InputError, check_count

_LONGEST_LOOK_BACK = 100_000


def look_back(depth: int, kernel_size: int) -> int:
    """The receptive field `1 + 2(k - 1)2^(r - 1)` of section 4.1 of DeepGLO."""
    return 1 + (kernel_size - 1) * 2**depth


def resolve_depth(depth: int | None, kernel_size: int, context: int) -> int:
    """Check `depth`. None stands for the fewest layers that see `context` steps."""
    check_count("kernel_size", kernel_size, 2)
    if depth is None:
        depth = next(r for r in range(1, 64) if look_back(r, kernel_size) >= context)
    if look_back(min(check_count("depth", depth), 64), kernel_size) > _LONGEST_LOOK_BACK:
        raise InputError(
            f"{depth} layers of kernel size {kernel_size} look back over {_LONGEST_LOOK_BACK:,} "
            "steps or more. Lower depth: each layer doubles the look-back."
        )
    return int(depth)
