"""Limits on input, far above real use. They turn an absurd file into a quick, clear refusal."""

FILE_BYTES = 500_000_000
"""The largest input file, and the most that a workbook may unpack to."""

DECLARED_SIZE = 10_000_000
"""The most rows, columns or variables that a file may declare."""

DENSE_ENTRIES = 100_000_000
"""The most entries of a dense array whose shape a file declares."""

NESTING = 100
"""The deepest nesting of brackets and calls in a formula, a shape or a problem file."""

BATCH_JOBS = 10_000_000
"""The most jobs of one batch."""
