"""Moving values between blocks: on one level, to a finer or a coarser one, and between ranks."""
