"""Reading a depth profile from a SIMS export or a plain table."""

from nbtorch.io.depth_profile.reader import read_profile

__all__ = ["read_profile"]
