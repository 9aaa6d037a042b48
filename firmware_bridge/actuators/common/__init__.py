"""What the actuator drivers share."""
