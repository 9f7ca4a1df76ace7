"""Species data, equations of state, flashes and their derivatives. Internal."""
