"""The parts of `analyze tectum`."""
