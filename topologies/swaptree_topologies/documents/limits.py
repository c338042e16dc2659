"""How large a file may be. docs/topologies.md states the same figures."""

MAX_BYTES = 200_000_000
MAX_VALUES = 10_000_000
MAX_DEPTH = 50
MAX_ALIASED_VALUES = 1_000_000
CHARACTERS_PER_VALUE = 100  # long text counts as many values, since aliases can multiply it too
UNPACKED_FREELY, MAX_PACKING = 2_000_000, 100  # bytes, and how many more for each packed one

TOO_MANY_VALUES = f"the file has more than the limit of {MAX_VALUES:,} lines or values"
TOO_DEEP = f"the nesting is deeper than the limit of {MAX_DEPTH} levels"
TOO_MANY_REPEATS = (
    "defaults, groups or shared texts expand to more than the limit of "
    f"{MAX_ALIASED_VALUES:,} values"
)
