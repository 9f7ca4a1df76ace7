"""The compiler's set-up and cache, and threads."""
