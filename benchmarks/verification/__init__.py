"""The gallery's studies. Each runs bundled cases, and compares them with something independent."""

from verification import (
    decompression,
    devices,
    droplets,
    experiments,
    hard_cases,
    helium,
    smooth,
    transport,
    tubes,
)
from verification import shock_droplet as benchmark

STUDIES = {
    study.__name__: study
    for study in (
        hard_cases.quiet_contacts,
        hard_cases.violent_contacts,
        hard_cases.water_column,
        hard_cases.slow_flows,
        hard_cases.plane_shocks,
        hard_cases.diagonal_drop,
        hard_cases.diffusion_layer,
        tubes.ideal_gas_tubes,
        tubes.transcritical,
        tubes.flashing,
        smooth.advected_wave,
        smooth.vortex,
        smooth.sound_wave,
        smooth.spherical_pulse,
        transport.couette,
        transport.conduction,
        transport.binary_diffusion,
        transport.heated_box,
        droplets.mixing_line,
        droplets.dodecane_droplet,
        droplets.dodecane_jet,
        helium.helium_cylinder,
        devices.open_ends,
        devices.water_hammer,
        devices.laval_nozzle,
        devices.pipe_flows,
        devices.boiling_nozzle,
        devices.resting_layers,
        devices.rayleigh_taylor,
        devices.rayleigh_collapse,
        experiments.co2_pipe,
        experiments.edwards_pipe,
        experiments.nitrogen_nozzle,
        experiments.co2_restriction,
        decompression.co2_decompression,
        benchmark.with_transport,
    )
}
