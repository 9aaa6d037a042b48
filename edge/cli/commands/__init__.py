"""The subcommands of `mudrive-edge`. Keep imports at the top light: `stop` must start at once."""
