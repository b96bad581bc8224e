"""polydc finds proven global minima of g(x) - h(x), where g and h are convex.

`__init__.pyi` lists the public names. Each loads on first use, so that the command starts
without NumPy.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
