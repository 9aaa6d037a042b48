"""The causal signal path that training, replay and the daemon share."""

STEPS_PER_S = 16
