"""The libraries that a run needs once its curves are solved. They are slow to import, so it does that meanwhile."""

import gc
from importlib import import_module

_MODULES = (
    "scipy.optimize.elementwise", "matplotlib.figure", "matplotlib.style", "matplotlib.backends.backend_svg", "jinja2",
    "openpyxl",
)  # fmt: skip


def load_libraries() -> None:
    """Import them. That makes many objects and no garbage, so the collector skips them, now and later."""
    gc.disable()
    try:
        for name in _MODULES:
            import_module(name)
    finally:
        gc.freeze()
        gc.enable()
