"""The command line: presentation only. Heavy imports wait until a command needs them."""
