"""pyserial looks here for emu://."""

from ictus_sim.port import SimulatedPort

Serial = SimulatedPort
