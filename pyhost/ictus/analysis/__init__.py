"""Where to put the electrodes: analyses that run before deployment."""
