"""The size of the picture of the head, which is compiled into the kernel."""

ROWS, COLUMNS = 16, 11  # Along the larva, in a whole number of lanes; and across it.
