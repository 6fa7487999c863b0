"""Watches a live signal. `source.py` says how to add a source, and `loop.py` runs one."""
