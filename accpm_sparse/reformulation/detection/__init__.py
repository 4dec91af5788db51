"""Finding linking rows whose removal splits a model."""

from .graph import components
from .search import detect

__all__ = ["components", "detect"]
