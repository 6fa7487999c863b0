"""Cross-compiling, emulating and exporting the core."""
