"""How far the fluid's models are from reference values."""
