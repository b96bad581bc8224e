"""Löhne and Wagner's Algorithms 13 and 21 over every vertex. Start with `algorithms.py`."""
