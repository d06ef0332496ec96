"""What a user can say about how a file is read."""

from nbtorch.layout.record import Layout

__all__ = ["Layout"]
