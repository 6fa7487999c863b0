"""pyserial looks here for sim://."""

from ictus_sim.port import SimulatedPort

Serial = SimulatedPort
