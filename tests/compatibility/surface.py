import re


def flags_of(run):
    """Each subcommand's flags, from the help that `run(*words)` gives."""
    commands = re.findall(r"^  ([a-z-]+)", run("--help").partition("Commands:")[2], re.MULTILINE)
    return {name: sorted(re.findall(r"^  (--[a-z-]+)", run(name, "--help"), re.MULTILINE)) for name in commands}
