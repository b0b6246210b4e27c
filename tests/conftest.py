import signal
import time
from collections import Counter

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
    """Make calls of shipped kernels interpreted and then compiled, and require the same bits of both.

    A kernel is only compiled once it has been interpreted for 0.1 s. Gives the names of those that were compared.
    """
    compared, spent = set(), Counter()

    def call(kernel, *arguments):
        if type(kernel) is not _Kernel:
            return kernel._run(*arguments)
        if spent[kernel] > 0.1:
            return kernel._compiled(*arguments)
        arrays = tuple(leaf for leaf in _leaves(arguments) if isinstance(leaf, np.ndarray) and leaf.flags.writeable)
        before, began = [array.copy() for array in arrays], time.process_time()
        try:
            expected = _bits((interpret(kernel.python, arguments, 1.0), arrays))
            spent[kernel] += time.process_time() - began
        except NeedsCompiling:
            spent[kernel] += time.process_time() - began
            return kernel._compiled(*arguments)
        for array, contents in zip(arrays, before, strict=True):
            array[...] = contents
        result = kernel._compiled(*arguments)
        assert _bits((result, arrays)) == expected, kernel.__name__
        compared.add(kernel.__name__)
        return result

    monkeypatch.setattr(_Kernel, "__call__", call)
    return compared
