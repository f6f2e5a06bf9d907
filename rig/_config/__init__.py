"""Protocol and rig files: their schemas, and loading them with clear errors."""
