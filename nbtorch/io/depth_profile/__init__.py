"""Reading a depth profile from a SIMS export or a plain table.

`traces` finds every column of values in a table with the depths that go with it, and `labels`
says which species each holds. `choice` picks the one that was asked for, `units` converts it, and
`plausibility` checks that one crater could have given it. `reader` runs those stages.
"""

from nbtorch.io.depth_profile.reader import read_profile

__all__ = ["read_profile"]
