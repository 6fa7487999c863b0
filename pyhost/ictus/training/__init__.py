"""Learns a detector from a patient's own seizures."""
