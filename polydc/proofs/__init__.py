"""The writer of proofs: a second solve in exact arithmetic, which starts from the first's point.

Nothing here is trusted. A proof is written only once `polydc.checker` has accepted it.
"""
