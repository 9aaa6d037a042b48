"""What the feature sets share."""
