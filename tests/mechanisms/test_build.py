import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from commands import DENDMEM, ROOT, call, dendmem
from manual import INSTALLING, run_blocks

from dendmem import DendmemError, load
from dendmem.mechanisms import build, hoc, repair_paths
from dendmem.networks.engine.choice import chooses_coreneuron

BIN = Path(sys.executable).parent


@pytest.fixture
def sources(monkeypatch):
    monkeypatch.setenv("DENDMEM_CACHE", "a caché")
    return Path(shutil.copytree(ROOT / "mechanisms", "mechanisms"))


@pytest.fixture
def one_source(sources):
    for path in set(sources.glob("*.mod")) - {sources / "dm_relay.mod"}:
        path.unlink()
    return sources


@pytest.mark.parametrize("path", sorted((ROOT / "mechanisms").glob("*.mod")), ids=lambda path: path.name)
def test_units_are_consistent_and_only_the_kernels_two_mechanisms_have_c(path):
    done = subprocess.run([BIN / "modlunit", path.name], cwd=path.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert ("VERBATIM" in path.read_text()) == (path.name in ("dm_hub.mod", "dm_sums.mod"))
    assert "THREADSAFE" in path.read_text()


@pytest.mark.slow
def test_processes_that_start_together_compile_once(one_source):
    script = "from dendmem.mechanisms.build import Path, library; library('neuron', Path('mechanisms'))"
    command = [sys.executable, "-c", script]
    processes = [subprocess.Popen(command, stderr=subprocess.PIPE, text=True) for _ in range(3)]
    messages = [process.communicate()[1] for process in processes]
    assert [process.returncode for process in processes] == [0, 0, 0]
    assert "".join(messages).count("Compiling") == 1


def test_the_cache_key_follows_the_sources_and_the_processor(sources, monkeypatch):
    before = build.cached_library("coreneuron", sources), build.cached_library("neuron", sources)
    monkeypatch.setattr(build, "cpu_features", lambda: "another processor")
    assert build.cached_library("coreneuron", sources) != before[0]
    assert build.cached_library("neuron", sources) == before[1]
    (sources / "dm_exp.inc").write_text(": changed")
    assert build.cached_library("neuron", sources) != before[1]


@pytest.mark.parametrize(
    ("edited", "including"),
    [("kernel_stars.hpp", {"dm_hub.o"}), ("kernel_link.hpp", {"dm_hub.o", "dm_sums.o"})],
)
def test_an_edit_outdates_the_objects_that_include_it_and_no_others(sources, edited, including):
    before = build._kept_objects("neuron", sources, True)
    (sources / edited).write_text((sources / edited).read_text() + "// changed")
    after = build._kept_objects("neuron", sources, True)
    assert {name for name in before if before[name] != after[name]} == including


def test_a_failed_build_shows_the_compilers_words_and_caches_nothing(one_source):
    (one_source / "dm_ampa.mod").write_text("NEURON { SUFFIX broken }\nBREAKPOINT { ( }\n")
    with pytest.raises(DendmemError, match=r"(?s)did not compile.*line 2 in file dm_ampa\.mod"):
        build.library("neuron", one_source)
    assert not build.cached_library("neuron", one_source).exists()


@pytest.mark.slow
def test_coreneurons_refusal_names_the_files_and_its_reason_without_repeats():
    text = "NEURON {{ SUFFIX {} GLOBAL shared }}\nASSIGNED {{ shared }}\nINITIAL {{ shared = 1 }}\n"
    sources = {f"{name}.mod": text.format(name).encode() for name in ("first", "second")}
    with pytest.raises(DendmemError, match=r"first\.mod, second\.mod") as refusal:
        build.library("coreneuron", sources)
    assert "should be defined as a RANGE variable" in str(refusal.value)
    assert str(refusal.value).count("Cannot translate") == 1


def test_a_compiler_without_gccs_own_flags_still_gets_the_other_tuned_ones(monkeypatch):
    Path("picky.py").write_text("import sys\nsys.exit('-fno-thread-jumps' in sys.argv)")
    monkeypatch.setattr(build, "compiler", lambda: [sys.executable, "picky.py"])
    flags = build._best_flags("coreneuron")
    assert "-march=native" in flags
    assert "-fno-thread-jumps" not in flags
    assert "-mtune-ctrl=^use_gather" in flags


def test_a_missing_compiler_is_named_by_the_doctor(sources):
    done = call(*DENDMEM, "doctor", CXX="no-such-compiler", MPI_LIB_NRN_PATH="absent.so")
    assert done.returncode == 1
    assert "no-such-compiler was not found" in done.stdout
    assert "pip install mpich" in done.stdout


@pytest.mark.slow
def test_the_users_own_build_is_used_until_it_is_stale(sources):
    run_blocks(INSTALLING)
    assert load("runs/autapse").protocol == "autapse"
    assert not Path("a caché").exists()

    path = sources / "dm_kir.mod"
    path.write_text(path.read_text().replace("e = -90", "e = -70"))
    assert call(BIN / "nrnivmodl", "mechanisms").returncode == 0
    done = call(*DENDMEM, "run", "autapse")
    assert done.returncode == 1
    assert "stale build: dm_kir.mod" in done.stderr


@pytest.mark.slow
def test_with_mechanisms_of_the_users_own_auto_stays_with_neuron():
    Path("mine.mod").write_text("NEURON { SUFFIX mine }")
    assert call(BIN / "nrnivmodl").returncode == 0
    script = "from dendmem.networks.engine.choice import chooses_coreneuron as c\n"
    script += "print(c('auto', 1e12)); c('coreneuron', 1)"
    done = call(sys.executable, "-c", script)
    assert done.stdout.strip() == "False"
    assert "set CORENEURONLIB" in done.stderr


@pytest.mark.slow
def test_nrnivmodl_is_repaired_in_an_environment_with_a_space(monkeypatch):
    folder = Path("naïve env").absolute()
    folder.mkdir()
    (tool := folder / "nrnivmodl").write_text(f"#!{folder}/python\n")
    tool.chmod(0o755)
    monkeypatch.setattr(repair_paths, "_BIN", folder)
    assert repair_paths.broken_commands() == [tool]
    repair_paths.repair()
    assert not repair_paths.broken_commands()
    monkeypatch.chdir(folder)
    Path("mine.mod").write_text("NEURON { SUFFIX mine }")
    assert call(tool).returncode == 0
    assert call(sys.executable, "-c", "from neuron import h; h.Section().insert('mine')").returncode == 0


def test_the_doctor_and_auto_know_a_neuron_without_coreneuron(monkeypatch, capsys):
    hoc()
    monkeypatch.setitem(sys.modules["neuron"].config.arguments, "NRN_ENABLE_CORENEURON", False)
    monkeypatch.setenv("MPI_LIB_NRN_PATH", "absent.so")
    assert dendmem("doctor") == 0
    assert "optional CoreNEURON: This NEURON was built without" in capsys.readouterr().out
    assert not chooses_coreneuron("auto", 1e12)


def test_an_empty_data_folder_is_no_wheel(monkeypatch):
    Path("neuron/.data").mkdir(parents=True)
    found = SimpleNamespace(origin="neuron/__init__.py")
    monkeypatch.setattr(build.importlib.util, "find_spec", lambda name: found)
    assert build.wheel_home() is None
    assert repair_paths.broken_commands() == []


def edited_package(name, old, new):
    """Copy dendmem and edit one of its mechanisms. Returns the environment that imports the copy."""
    shutil.copytree(Path(build.__file__).parents[1], "edited/dendmem")
    path = Path("edited/dendmem/mechanisms", name)
    path.write_text(path.read_text().replace(old, new))
    return {"PYTHONPATH": Path("edited").absolute()}  # and the cache that has the unedited build


@pytest.mark.slow
def test_an_edit_of_kirs_file_reaches_the_cells_that_the_kernel_would_solve():
    with_the_edit = edited_package("dm_kir.mod", "i = gmax*open_drive", "i = 0*gmax*open_drive")
    script = """
from dendmem.cells import CHAPTER_2
from dendmem.networks import *
for cell, size in (CHAPTER_2, 1), (CHAPTER_2, 20), (CHAPTER_2.lumped(), 1):
    print(simulate([Circuit(Population("E", cell, size))], 200, windows_ms=[(150, 200)])[0].mean_mv[0, 0])
"""
    done = call(sys.executable, "-c", script, **with_the_edit)
    alone_mv, *others_mv = map(float, done.stdout.split())
    assert alone_mv > -85 and others_mv == pytest.approx([alone_mv] * 2)
    assert done.stderr.count("You have edited dm_kir.mod") == 1


SENSITIVE_TO_MAGNESIUM = """
from dendmem.cells import CHAPTER_2
from dendmem.networks import *
from dendmem.protocols import find

print(find("iv")(sites=1).measure().table["nmda_pa"].min())
for cell, receptor in (CHAPTER_2, None), (CHAPTER_2.lumped(), None), (CHAPTER_2, {"NMDA": 5}):
    circuit = Circuit(Population("E", cell, 1), Drive("E", Periodic(8), receptor, target=9))
    print(simulate([circuit], 500, windows_ms=[(250, 500)])[0].mean_mv[0, 9])
"""


@pytest.mark.slow
@pytest.mark.longest
def test_editing_the_one_magnesium_block_changes_every_simulation_and_reproduce_exits_1():
    def measured(*changes, **environment):
        script = SENSITIVE_TO_MAGNESIUM
        for old, new in changes:
            script = script.replace(old, new)
        done = call(sys.executable, "-c", script, **environment)
        assert done.returncode == 0, done.stderr
        return np.array(done.stdout.split(), dtype=float)

    with_the_edit = edited_package("dm_magnesium.inc", "0.15(/mM)", "0.075(/mM)")
    edited = measured(**with_the_edit)
    assert (np.abs(edited - measured()) > 0.5).all()
    halved = (
        "from dendmem.networks",
        "CHAPTER_2 = CHAPTER_2.updated({'magnesium_mm': 0.5})\nfrom dendmem.networks",
    )
    np.testing.assert_allclose(
        edited[:3], measured(halved, ("sites=1", "sites=1, cell=CHAPTER_2"))[:3], rtol=1e-6
    )

    done = call(*DENDMEM, "reproduce", "--quick", "--only", "autapse", "--out", "broken", **with_the_edit)
    assert done.returncode == 1
    assert "Each burst recruits one more dendrite" in done.stderr
    assert "FAILS" in Path("broken/index.html").read_text()
