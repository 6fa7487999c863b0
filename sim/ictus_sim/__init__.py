"""What stands in for the world: a synthetic patient, virtual boards and a faulty cable."""

from ictus_sim.patient import synthetic_patient

__all__ = ["synthetic_patient"]
