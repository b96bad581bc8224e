"""Linear programs: HiGHS, the compiled re-solver behind the same interface, and safe bounds."""
