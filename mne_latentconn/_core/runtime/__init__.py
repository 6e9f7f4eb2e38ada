"""What every call shares: messages, argument checks, limits and parallel work."""
