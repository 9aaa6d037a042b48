"""The subcommands of `mudrive`. Each imports what is slow only when it runs."""
