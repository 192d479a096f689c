"""A reference benchmark for wind farm layout optimization.

`__init__.pyi` lists the public names, for Python as for editors. Each is imported when it is first
used, so that `import layoutbench` loads neither numba nor pandas.
"""

import lazy_loader

__version__ = "0.4.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
