"""What channels are called, where they lie, and which of them are used."""
