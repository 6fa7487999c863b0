"""pyserial looks here for qemu://."""

from ictus_sim.port import SimulatedPort

Serial = SimulatedPort
