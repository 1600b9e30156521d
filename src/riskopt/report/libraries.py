"""The libraries that only a report needs. They are slow to import, so the command does that while it waits."""

from importlib import import_module

_MODULES = ("matplotlib.figure", "matplotlib.style", "matplotlib.backends.backend_svg", "jinja2", "openpyxl")


def load_libraries() -> None:
    """Import them."""
    for name in _MODULES:
        import_module(name)
