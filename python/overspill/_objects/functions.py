"""What can be known about a function without calling it."""

import operator
from types import FunctionType

_ADDITION = (lambda a, b: a + b).__code__


def only_adds(function: object) -> bool:
    """Whether it is `operator.add`, or has the code of `lambda a, b: a + b`."""
    if not isinstance(function, FunctionType):
        return function is operator.add
    code = function.__code__
    return (code.co_code, code.co_argcount, code.co_kwonlyargcount) == (_ADDITION.co_code, 2, 0)
