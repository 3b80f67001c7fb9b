"""The methods behind the book *Measuring Tail Risk*.

Import the module that you need, as in ``from tailbook import var``. Importing the package itself
loads nothing heavy.
"""

from tailbook._errors import InputError

__all__ = ["InputError"]
__version__ = "0.1.0"
