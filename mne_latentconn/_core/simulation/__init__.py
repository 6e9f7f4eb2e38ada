"""What the simulators of several methods share."""
