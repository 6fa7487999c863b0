"""Recordings as CSV, TSV and other text."""
