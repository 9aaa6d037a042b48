"""The `mudrive` command."""
