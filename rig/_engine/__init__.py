"""The closed loop, the process it runs in, and the handle that controls it."""
