"""The subcommands of `mudrive`. Import heavy modules inside each command, so that `--help` stays quick."""
