"""Facility location as a DC program: Löhne and Wagner, Example 25."""
