"""What the methods in source space share: patches, their gain, and the prepared recording."""
