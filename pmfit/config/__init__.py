"""The project file, as pydantic models: one module for each section."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pmfit.config.load import load_project, parse_project
    from pmfit.config.project import Project

__all__ = ["Project", "load_project", "parse_project"]


def __getattr__(name: str) -> Any:
    """Building every section takes a fifth of a second, which a command that needs only one is spared."""
    if name not in __all__:
        raise AttributeError(f"module 'pmfit.config' has no attribute {name!r}")
    return getattr(importlib.import_module("pmfit.config.load"), name)
