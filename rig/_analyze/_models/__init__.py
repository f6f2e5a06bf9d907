"""One file for each `fishrig model NAME`. It defines `MODEL`."""
