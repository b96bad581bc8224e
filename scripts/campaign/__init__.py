"""Seeded stress cases. Each module has `case(seed)`, which gives "ok" or "inaccurate", or raises."""
