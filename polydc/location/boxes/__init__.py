"""One facility in the plane, by branch and bound over squares. `search` is the place to start."""
