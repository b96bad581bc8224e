"""The checker of proofs. docs/proofs.md specifies what it checks.

It computes with integers and fractions, and takes nothing from the rest of polydc but the class of
its error. `document.check` is the way in.
"""
