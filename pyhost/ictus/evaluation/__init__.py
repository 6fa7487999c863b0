"""Scores detectors against labelled seizures, and tunes them."""
