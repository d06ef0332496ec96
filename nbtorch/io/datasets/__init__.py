"""A sweep's results on disk."""

from nbtorch.io.datasets.files import open_dataset

__all__ = ["open_dataset"]
