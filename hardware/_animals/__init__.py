"""The simulated animals. They see only the stimulus and emit only pixels and volts."""
