"""What keeps a spoilt signal from becoming a command."""
