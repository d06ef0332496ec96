"""Numerical methods that know nothing of niobium. Depth or time is axis 0; the batch is last."""
