"""What the amplifier drivers share."""
