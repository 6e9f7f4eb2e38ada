"""Finding and removing the delays that an amplifier puts between channels."""
