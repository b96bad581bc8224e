"""The suites of `scripts/benchmark`. Each module with a `run(report)` is one."""
