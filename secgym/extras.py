"""The optional libraries of the extra `rl`."""

import importlib

from secgym.errors import BadInput


def require(*modules: str) -> None:
    """Import them, or say how to install them."""
    try:
        for module in modules:
            importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise BadInput(
            f"this needs the extra 'rl', and {error.name} is not installed. In the secgym checkout, run "
            '`pip install torch==2.13.0` and then `pip install ".[rl]"`'
        ) from None
