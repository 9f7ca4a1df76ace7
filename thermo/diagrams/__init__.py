"""Phase envelopes and composition diagrams."""
