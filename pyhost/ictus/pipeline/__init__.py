"""The jobs that take a recording through the core."""
