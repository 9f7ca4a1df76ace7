"""Times OpenFOAM's rhoCentralFoam, the solver's peer (Debian: the package `openfoam`).

The case is an ideal gas in four quadrants (Lax and Liu's configuration 3), with the Kurganov flux,
van Leer's limiter, one forward-Euler stage a step, a fixed step and no output.
"""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

_WARM_STEPS = 5
_CELL_STEPS = 4_000_000
# Lower left and upper right corner, p, T and velocity. The gas constant is 1.
_QUADRANTS = (
    ("0 0.8", "0.8 1", 0.3, 0.56364, "1.206 0"),
    ("0 0", "0.8 0.8", 0.029, 0.21014, "1.206 1.206"),
    ("0.8 0", "1 0.8", 0.3, 0.56364, "0 1.206"),
)


def available() -> bool:
    return shutil.which("rhoCentralFoam") is not None


def nanoseconds(side: int, viscous: bool) -> float:
    """CPU time for each cell and step on one core, without the start and the first steps."""
    steps = _CELL_STEPS // side**2 + 1
    prefix = Path(shutil.which("rhoCentralFoam") or "").resolve().parents[1]
    environment = {"WM_PROJECT_DIR": str(prefix / "share/openfoam"), **os.environ, "LC_ALL": "C"}
    with tempfile.TemporaryDirectory() as folder:
        for name, text in _files(side, steps + _WARM_STEPS, viscous).items():
            path = Path(folder, name)
            kind = {"0/U": "volVectorField"}.get(name, "volScalarField")
            kind = kind if name.startswith("0/") else "dictionary"
            path.parent.mkdir(exist_ok=True)
            header = f"FoamFile {{ version 2.0; format ascii; class {kind}; object {path.name}; }}"
            path.write_text(f"{header}\n{text}\n")
        for program in ("blockMesh", "setFields", "rhoCentralFoam"):
            log = subprocess.check_output([program], cwd=folder, env=environment, text=True)
    times = [float(t) for t in re.findall(r"^ExecutionTime = (\S+)", log, re.MULTILINE)]
    return 1e9 * (times[-1] - times[_WARM_STEPS - 1]) / ((len(times) - _WARM_STEPS) * side**2)


def _files(side: int, steps: int, viscous: bool) -> dict[str, str]:
    dt = 0.1 / side
    edges = "boundaryField { open { type zeroGradient; } flat { type empty; } }"
    boxes = " ".join(
        f"boxToCell {{ box ({low} -1) ({high} 2); fieldValues (volScalarFieldValue p {p} "
        f"volScalarFieldValue T {T} volVectorFieldValue U ({u} 0)); }}"
        for low, high, p, T, u in _QUADRANTS
    )
    corners = " ".join(f"({xy} {z})" for z in (0, 1) for xy in ("0 0", "1 0", "1 1", "0 1"))
    return {
        "0/p": f"dimensions [1 -1 -2 0 0 0 0]; internalField uniform 1.5; {edges}",
        "0/T": f"dimensions [0 0 0 1 0 0 0]; internalField uniform 1; {edges}",
        "0/U": f"dimensions [0 1 -1 0 0 0 0]; internalField uniform (0 0 0); {edges}",
        "constant/turbulenceProperties": "simulationType laminar;",
        "constant/thermophysicalProperties": f"""
            thermoType {{ type hePsiThermo; mixture pureMixture; specie specie; thermo hConst;
                equationOfState perfectGas; transport const; energy sensibleInternalEnergy; }}
            mixture {{ specie {{ molWeight 8314.47; }} thermodynamics {{ Cp 3.5; Hf 0; }}
                transport {{ mu {1e-4 * viscous}; Pr 0.72; }} }}""",
        "system/setFieldsDict": f"defaultFieldValues (); regions ({boxes});",
        "system/blockMeshDict": f"""
            vertices ({corners}); edges ();
            blocks (hex (0 1 2 3 4 5 6 7) ({side} {side} 1) simpleGrading (1 1 1));
            boundary (open {{ type patch; faces ((0 4 7 3) (1 2 6 5) (0 1 5 4) (3 7 6 2)); }}
                flat {{ type empty; faces ((0 3 2 1) (4 5 6 7)); }});""",
        "system/controlDict": f"""
            application rhoCentralFoam; startFrom startTime; startTime 0; stopAt endTime;
            endTime {steps * dt}; deltaT {dt}; adjustTimeStep no; timePrecision 10;
            writeControl timeStep; writeInterval {10 * steps}; runTimeModifiable false;""",
        "system/fvSchemes": """
            fluxScheme Kurganov; ddtSchemes { default Euler; }
            gradSchemes { default Gauss linear; } snGradSchemes { default uncorrected; }
            divSchemes { default none; div(tauMC) Gauss linear; }
            laplacianSchemes { default Gauss linear uncorrected; }
            interpolationSchemes { default linear; reconstruct(rho) vanLeer;
                reconstruct(T) vanLeer; reconstruct(U) vanLeerV; }""",
        "system/fvSolution": """
            solvers { "(rho|rhoU|rhoE)" { solver diagonal; }
                "(U|e)" { solver smoothSolver; smoother GaussSeidel; nSweeps 2;
                    tolerance 1e-9; relTol 0.01; } }""",
    }
