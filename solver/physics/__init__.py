"""The physical models that a case may add to the flow equations."""
