"""How a list of matrix products C += w A B is laid out, for those who write and who run it."""

INTEGERS = (
    *("rows", "inner", "columns", "weight"),
    *(
        f"{x}_{y}"
        for x in ("left", "right", "target")
        for y in ("array", "offset", "stride", "flag")
    ),
)
"""What describes a product. A list has a row for each product, and a column for each of these.

A stride is the number of entries from one stored row to the next. A flag is N, or T if transposed.
"""
SEGMENT_INTEGERS = "start", "stop", "group", "scratch", "array", "offset", "length"
"""What describes a segment: a range of the list, run for each member of its group's batch.

Before that, the first entries of the scratch array and a stretch of another are set to zero.
"""
WEIGHTS, SCRATCH = 0, 1
"""The first two arrays. The weights begin with 1."""
PLAIN, TRANSPOSED = b"NT"
GEMM_ARGUMENTS = 13
