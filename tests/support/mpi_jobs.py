"""Starting the program on real MPI ranks."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
PROGRAM = Path(__file__).parents[1] / "solver/run/rank_program.py"


def mpiexec(ranks, *arguments, options=(), **environment):
    return subprocess.run(
        [MPIEXEC, *options, "-n", str(ranks), sys.executable, "-P", *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=900,
        # A waiting rank sleeps, since there may be more ranks than cores.
        env=os.environ | {"MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1"} | environment,
    )


def job(case, folder, changes=None, *flags, **more):
    settings = [f"--set={key}={value}" for key, value in (changes or {}).items()]
    return {"words": ["run", str(case), "-o", str(folder), *settings, *flags], **more}


def do_jobs(ranks, folder, jobs, **environment):
    """What each rank answered to each job."""
    path = folder / f"jobs of {ranks} ranks"
    path.write_text(json.dumps(jobs))
    answer = mpiexec(ranks, PROGRAM, path, **environment)
    assert answer.returncode == 0, answer.stderr
    answers = [json.loads(Path(f"{path}{rank}").read_text()) for rank in range(ranks)]
    return {name: [own[name] for own in answers] for name in jobs}
