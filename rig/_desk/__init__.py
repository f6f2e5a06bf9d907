"""What the operator's window does, apart from how it looks. Nothing here needs Qt."""
