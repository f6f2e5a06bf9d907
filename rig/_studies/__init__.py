"""Each folder here is a line of research, and its __init__ has STUDY."""
