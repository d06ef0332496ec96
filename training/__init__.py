"""Training the surrogate. Run `python -m training --help` from a clone."""
