import math
import signal

import numpy as np
import pytest

from secgym.interpreter import NeedsCompiling, interpret
from secgym.kernels import _Kernel

# A shell's background jobs ignore Ctrl-C, and so would the commands that the tests interrupt.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def _leaves(value):
    return [leaf for part in value for leaf in _leaves(part)] if isinstance(value, tuple) else [value]


def _bits(value):
    return [(leaf.dtype, leaf.tobytes()) if isinstance(leaf, np.ndarray) else repr(leaf) for leaf in _leaves(value)]


@pytest.fixture
def both_ways(monkeypatch):
    """Make each call of a shipped kernel interpreted and then compiled, and require the same bits of both.

    Gives the names of the kernels that were compared.
    """
    compared = set()

    def call(kernel, *arguments):
        if type(kernel) is not _Kernel:
            return kernel._run(*arguments)
        arrays = tuple(leaf for leaf in _leaves(arguments) if isinstance(leaf, np.ndarray) and leaf.flags.writeable)
        before = [array.copy() for array in arrays]
        try:
            expected = _bits((interpret(kernel.python, arguments, math.inf), arrays))
        except NeedsCompiling:
            return kernel._compiled(*arguments)
        for array, contents in zip(arrays, before, strict=True):
            array[...] = contents
        result = kernel._compiled(*arguments)
        assert _bits((result, arrays)) == expected, kernel.__name__
        compared.add(kernel.__name__)
        return result

    monkeypatch.setattr(_Kernel, "__call__", call)
    return compared
