"""The task benchmark: the simulated wearer, with real EEG and real clenches, through the real decoder."""
