"""Every command replaces only what vleflow wrote, and no run's files pass for another's."""

import shutil
import socket
import stat

import pytest

import vleflow
from vleflow.solver.files import sharing
from vleflow.solver.files.lock import locked
from vleflow.solver.mesh.ranks import Ranks

SHORT = {"time.end": 1e-5}
REFINED = SHORT | {"grid.x.cells": 16, "grid.y.cells": 16, "grid.refine.levels": 1}
CUBIC = "--set fluid.eos=peng-robinson"
WRITERS = {
    "lab.xlsx": "export RUN --probes -o",
    "line.csv": "export RUN -o",
    "figure.svg": "plot RUN --figures totals -o",
    "movie.gif": "plot RUN --fields T --dpi 20 -o",
    "tube.csv": "riemann sod -o",
    "flashed.tsv": f"flash N2 {CUBIC} --states states.csv -o",
    "envelope.csv": f"envelope N2 {CUBIC} -o",
    "start.png": "check sod --plot",
}
SLOW_WRITERS = {"page.html": "plot RUN -o", "fit.png": f"fit N2,CH4 {CUBIC} --data states.csv -o"}


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture
def write(cli, gas_run, tmp_path, monkeypatch):
    """Runs the command that writes the file of this name."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "states.csv").write_text("T [K],p [bar]\n300,1\n")

    def write(name):
        words = (WRITERS | SLOW_WRITERS)[name].split()
        return cli(*(gas_run.folder if word == "RUN" else word for word in words), name)

    return write


@pytest.mark.parametrize("name", WRITERS | SLOW_WRITERS)
def test_a_users_file_is_not_replaced(write, tmp_path, name):
    (tmp_path / name).write_text("mine")
    answer = write(name)
    assert (answer.exit_code, (tmp_path / name).read_text()) == (2, "mine")
    assert "move or delete it" in answer.stderr


@pytest.mark.parametrize("name", WRITERS)
def test_vleflows_own_file_is_replaced_with_its_mode_until_it_is_edited(write, tmp_path, name):
    path, bystander = tmp_path / name, tmp_path / f"{name}.partial"
    bystander.write_text("mine")
    assert write(name).exit_code == 0
    path.chmod(0o600)
    assert (write(name).exit_code, mode(path), bystander.read_text()) == (0, 0o600, "mine")
    path.chmod(0o444)
    assert "is read-only" in write(name).stderr
    path.chmod(0o644)
    path.write_bytes(edited := path.read_bytes() + b"\n")
    assert "has been changed" in write(name).stderr
    assert path.read_bytes() == edited


def test_the_list_of_outputs_moves_with_a_run_and_needs_no_home(
    write, gas_run, tmp_path, monkeypatch
):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "states.csv"))  # no folder can be made
    assert [write("line.csv").exit_code for _ in range(2)] == [0, 0]
    vleflow.plot(shutil.copytree(gas_run.folder, tmp_path / "a" / "run"), figures="totals")
    moved = (tmp_path / "a" / "run").rename(tmp_path / "a" / "moved")
    assert vleflow.plot(moved, figures="totals") == [moved / "figures" / "totals.png"]


@pytest.mark.parametrize("options", [{}, {"overwrite": True}, {"resume": True}])
@pytest.mark.parametrize(
    "name", ["fields.xdmf", "fields.h5", "history.csv", "summary.json", "levels/000000.h5"]
)
def test_a_run_keeps_off_a_users_file_that_has_one_of_its_names(gas, tmp_path, name, options):
    (mine := tmp_path / name).parent.mkdir(exist_ok=True)
    mine.write_text("mine")
    with pytest.raises(vleflow.InputError, match="not a file that vleflow wrote"):
        vleflow.run(gas, tmp_path, REFINED, **options)
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["mine"]


def test_overwriting_keeps_modes_and_a_users_figures_and_heeds_read_only(gas, gas_run, tmp_path):
    shutil.copytree(gas_run.folder, tmp_path, dirs_exist_ok=True)
    (drawn,) = vleflow.plot(tmp_path, figures="totals")
    mine = [tmp_path / "report.html", tmp_path / "figures" / "overview.png"]
    for path in mine:
        path.write_text("mine")
    with pytest.raises(vleflow.InputError, match="move or delete it"):
        vleflow.plot(tmp_path)
    (tmp_path / "fields.h5").chmod(0o444)
    for option in ("overwrite", "resume"):
        with pytest.raises(vleflow.InputError, match="is read-only"):
            vleflow.run(gas, tmp_path, **{option: True})
    private = [tmp_path / name for name in ("fields.h5", "history.csv", "summary.json")]
    for path in private:
        path.chmod(0o600)
    vleflow.run(gas, tmp_path, SHORT, overwrite=True, quiet=True)
    assert [mode(path) for path in private] == [0o600] * 3
    assert ([path.read_text() for path in mine], drawn.exists()) == (["mine"] * 2, False)


def test_a_saved_table_keeps_its_mode_and_a_read_only_one_stays(gas, tmp_path):
    table, path = vleflow.Table(vleflow.Fluid(["N2"], eos="peng-robinson")), tmp_path / "t.npz"
    table.save(path)
    path.chmod(0o600)
    table.save(path)
    assert mode(path) == 0o600
    path.chmod(0o444)
    with pytest.raises(vleflow.InputError, match="is read-only"):
        table.save(path)
    with pytest.raises(vleflow.InputError, match=r"isat\.save: .* is read-only"):
        vleflow.run(gas, tmp_path / "run", {"isat.save": str(path)})


def test_an_open_result_refuses_the_run_that_has_replaced_its_own(gas, tmp_path):
    result = vleflow.run(gas, tmp_path, REFINED, quiet=True)
    vleflow.run(gas, tmp_path, REFINED, overwrite=True, quiet=True)
    for read in (lambda: result["T"], lambda: result.probes, result.blocks):
        with pytest.raises(vleflow.InputError, match="belongs to another run"):
            read()


def test_fields_beside_the_files_of_another_run_refuse_those(gas, tmp_path):
    one, other = (vleflow.run(gas, tmp_path / name, REFINED, quiet=True) for name in "ab")
    shutil.copy(one.path, other.path)
    mixed = vleflow.open(other.folder)
    assert mixed["T"].tobytes() == one["T"].tobytes()

    def resume():
        vleflow.run(gas, mixed.folder, REFINED, resume=True)

    for read in (lambda: mixed.at_level(1), lambda: mixed.totals, lambda: mixed.summary, resume):
        with pytest.raises(vleflow.InputError, match="belongs to another run"):
            read()
    (mixed.folder / "summary.json").unlink()
    with pytest.raises(vleflow.InputError, match=r"rank0\.npz: belongs to another run"):
        resume()


def test_ranks_on_two_machines_need_one_folder_that_is_not_on_nfs(tmp_path, monkeypatch):
    class TwoMachines(Ranks):
        def gather(self, value):
            return [value, "another" if value == socket.gethostname() else value]

    home = str(tmp_path.resolve() / "my home").replace(" ", r"\040")
    (mounts := tmp_path / "mounts").write_text(
        f"/dev/a / ext4 rw 0 0\nb:/h {home} nfs4 rw 0 0\nc:/s {home}/scratch lustre rw 0 0\n"
    )
    monkeypatch.setattr(sharing, "MOUNTS", mounts)
    with locked(folder := tmp_path / "my home" / "run"):
        sharing.check_shared(folder, Ranks())
        with pytest.raises(vleflow.InputError, match="is on nfs4, where ranks on 2 machines"):
            sharing.check_shared(folder, TwoMachines())
    with locked(folder := tmp_path / "my home" / "scratch"):
        sharing.check_shared(folder, TwoMachines())
    with pytest.raises(vleflow.InputError, match="is another folder on"):
        sharing.check_shared(folder, TwoMachines())
