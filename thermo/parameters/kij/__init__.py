"""Binary interaction parameters: as users give them, and as they are fitted or predicted."""
