"""Seizure labels, in a recording or beside it."""
