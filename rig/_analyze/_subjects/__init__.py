"""One file for each `fishrig analyze NAME`. It defines `SUBJECT`."""
