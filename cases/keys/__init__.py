"""Every key of a case file, and every kind of value."""
