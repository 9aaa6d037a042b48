"""Priors: what many people's recordings say about the default method's features."""
