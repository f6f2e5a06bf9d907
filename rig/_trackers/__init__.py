"""Each folder here is a tracker, and its __init__ has TRACKER."""
