"""One phase's properties and their derivatives, for `Fluid.phase`."""
