"""Files in and out: datasets, tables and furnace logs."""
