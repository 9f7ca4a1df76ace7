"""What a command prints or writes."""
