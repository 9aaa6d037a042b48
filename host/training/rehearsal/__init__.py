"""A simulated wearer who works the real control path through everyday tasks, on a clock of its own."""
