"""Getting a rig ready: checking it, calibrating it and timing it."""
