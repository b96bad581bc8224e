"""Limits on input, far above real use. They turn an absurd file into a quick, clear refusal."""

FILE_BYTES = 500_000_000
"""The largest input file, and the most that a workbook or an archive may unpack to."""

DECLARED_SIZE = 10_000_000
"""The most rows, columns or variables that a file may declare."""

DENSE_ENTRIES = 100_000_000
"""The most entries of a dense array whose shape a file declares."""

NESTING = 100
"""The deepest nesting of brackets and calls in a formula, a shape or a problem file."""

GRAPH_DEPTH = 10_000
"""The deepest nesting of operators in an .nl file, which may write a sum as a chain."""

BATCH_JOBS = 10_000_000
"""The most jobs of one batch."""

PACKING = 200
"""How many times its own size a workbook or an archive may unpack to. Real ones stay below 30."""

SHEET_CELLS = 20_000_000
"""The most cells of a workbook's sheet, the empty ones between others included."""

LINE_CHARACTERS = 1_000_000
"""The longest line of a table."""

COORDINATE = 1e100
"""The largest coordinate, weight or distance in a planner's file, so that products stay finite."""

VARIABLES = 100_000
"""The most variables of a formula."""

FORMULA_TERMS = 10_000_000
"""The most terms that the formulas of a problem file may make, a vector's entry counting as 8."""

FACILITIES = 10_000
"""The most new facilities of a location problem."""

GIS_SECONDS = 15
"""How long GDAL may take over a file, plus a second for each megabyte. A view can run for ever."""

GIS_BYTES, GIS_GROWTH = 500_000_000, 30
"""The memory that GDAL may take, plus so many times the size of the file."""
