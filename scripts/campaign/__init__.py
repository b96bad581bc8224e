"""Seeded stress cases. A module's `case(seed)` gives "ok" or "inaccurate", or raises."""
