"""The properties that a state is printed and tabulated with: their SI units and meanings."""

PROPERTIES = {
    "T": ("K", "temperature"),
    "p": ("Pa", "pressure"),
    "rho": ("kg/m^3", "density"),
    "e": ("J/kg", "internal energy"),
    "h": ("J/kg", "enthalpy"),
    "s": ("J/kg/K", "entropy"),
    "cp": ("J/kg/K", "heat capacity at constant pressure"),
    "cv": ("J/kg/K", "heat capacity at constant volume"),
    "c": ("m/s", "equilibrium sound speed"),
    "alpha_p": ("1/K", "expansivity"),
    "kappa_T": ("1/Pa", "isothermal compressibility"),
    "molar_mass": ("kg/mol", "molar mass"),
    "beta": ("", "mole fraction of vapour"),
}
