"""What stands in for the world: a synthetic patient."""
