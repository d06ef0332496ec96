"""Small networks that stand in for the solver on constant bakes. Start at interface.py."""
