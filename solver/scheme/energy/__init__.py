"""The energy schemes. Each decides from which pair of properties a cell's state is found."""
