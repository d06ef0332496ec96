"""The exact solver: its entry points, and how a call is placed, grouped and chunked."""

from nbtorch.solver.entry_points import history, profiles, recipe_profiles, solve, solve_recipe

__all__ = ["history", "profiles", "recipe_profiles", "solve", "solve_recipe"]
