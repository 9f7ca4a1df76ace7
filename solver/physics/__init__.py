"""The physical models that a case may add to the flow equations. `model.py` says how."""
