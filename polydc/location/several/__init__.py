"""Several facilities, each place served by its nearest: `medians` on candidates, else `tree`."""
