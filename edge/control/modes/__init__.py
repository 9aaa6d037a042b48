"""Control modes, one file each. Its `Settings` is the [control] table, with `build(axes)` giving a `Mode`."""
