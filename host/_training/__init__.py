"""Training: from recordings to a bundle with held-out scores."""
