"""Sensory focus: firing rate, burst fraction and Fisher information against distance."""
