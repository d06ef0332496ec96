"""One self-contained page for a cavity's file."""
