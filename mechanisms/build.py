"""Compiling the mechanisms into a per-user cache."""

import hashlib
import importlib.metadata
import importlib.util
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import platformdirs
from filelock import FileLock
from find_libpython import find_libpython

from dendmem.errors import DendmemError
from dendmem.io.run_folder import write_atomically
from dendmem.mechanisms.headers import precompiling
from dendmem.progress import note

Engine = Literal["neuron", "coreneuron"]
Sources = Path | Mapping[str, bytes]  # a folder, or the contents of files by their names

SOURCES = Path(__file__).parent
_LIBRARIES = {"neuron": "libnrnmech", "coreneuron": "libcorenrnmech"}
_OBJECTS_AND_SOURCES = {"neuron": ("", ""), "coreneuron": ("corenrn/build", "corenrn/mod2c")}
# Go on after an error, so that each file at fault is found; keep the words on each file together; and do not
# build the program `special`.
_MAKE_FLAGS = "k -Otarget -- CXX_LINK_EXE=true CXX_LINK_EXE_CMD=true"
_SUFFIX = ".dylib" if sys.platform == "darwin" else ".so"
# Without fused multiply-adds, vector and scalar code round alike. Results then depend neither on
# the rank count nor on the processor.
_PORTABLE_FLAGS = ("-O3", "-ffp-contract=off")
_TUNED_FLAGS: dict[Engine, tuple[str, ...]] = {
    "neuron": (*_PORTABLE_FLAGS, "-fno-semantic-interposition"),  # which lets a FUNCTION be inlined
    "coreneuron": (*_PORTABLE_FLAGS, "-march=native", "-fno-trapping-math", "-fno-math-errno"),
}
# These are GCC's, and each is given if the compiler takes it.
_GCC_FLAGS: dict[Engine, tuple[str, ...]] = {
    "neuron": (),
    "coreneuron": (
        "-fschedule-insns",  # interleaves the two exponentials of a DmDendrite, so that neither waits
        "-fno-thread-jumps",  # or the choices in dm_fast_spike.mod become branches and are not vectorised
        "-mtune-ctrl=^use_gather",  # avoids x86's slow gather instructions
        "-mprefer-vector-width=512",  # or half of each AVX-512 register lies idle on Intel's processors
    ),
}


class CompileError(DendmemError):
    """The mechanisms did not compile. `by_file` has the compiler's words on each mod file at fault."""

    by_file: dict[str, str]


def cache_folder() -> Path:
    return Path(os.environ.get("DENDMEM_CACHE") or platformdirs.user_cache_dir("dendmem")).absolute()


def source_files(sources: Sources = SOURCES) -> dict[str, bytes]:
    """The contents of the files by their names, in the order in which NEURON lets their mechanisms act."""
    if isinstance(sources, Path):
        paths = sorted(path for suffix in ("mod", "inc", "hpp") for path in sources.glob(f"*.{suffix}"))
        return {path.name: path.read_bytes() for path in paths}
    return dict(sources)


def compiler() -> list[str]:
    """The C++ compiler's command: $CXX, or the system's."""
    command = shlex.split(os.environ.get("CXX", "")) or ["c++" if shutil.which("c++") else "g++"]
    for program in (command[0], "make"):
        if not shutil.which(program):
            raise DendmemError(
                f"{program} was not found, and the mechanisms need it. Install a C++ compiler and make "
                "(Debian: apt install g++ make; macOS: xcode-select --install), or set CXX."
            )
    return command


def cached_library(engine: Engine, sources: Sources = SOURCES, *, tuned: bool = True) -> Path:
    """Where the library for these sources, this NEURON and this machine is kept, built or not."""
    flags = _TUNED_FLAGS[engine] + _GCC_FLAGS[engine] if tuned else ()
    key = [_neuron_version(), sys.platform, platform.machine(), *platform.libc_ver(), *flags]
    if "-march=native" in flags:
        key.append(cpu_features())
    digest = hashlib.sha256(repr(key).encode())
    for name, content in source_files(sources).items():
        digest.update(name.encode() + b"\0" + content)
    return cache_folder() / "mechanisms" / f"{engine}-{digest.hexdigest()[:16]}{_SUFFIX}"


def library(engine: Engine, sources: Sources = SOURCES, *, tuned: bool = True) -> Path:
    """The compiled library. Of several processes that want it at once, one builds and the rest wait."""
    target = cached_library(engine, sources, tuned=tuned)
    if not target.is_file():
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            # CoreNEURON's libraries share most of their object files, so they wait for each other too.
            awaited = target.with_stem(engine) if engine == "coreneuron" else target
            with FileLock(awaited.with_suffix(".lock")):
                if not target.is_file():
                    objects = _kept_objects(engine, sources, tuned)
                    if not all(map(Path.is_file, objects.values())):
                        whose = "the" if isinstance(sources, Path) else "the model's"
                        note(f"Compiling {whose} mechanisms for {engine}; this happens once.")
                    flags = _best_flags(engine) if tuned else ()
                    write_atomically(target, _compile(engine, sources, flags, objects))
        except OSError as error:
            raise DendmemError(
                f"The mechanisms could not be built in {target.parent}: {error}. "
                "Set DENDMEM_CACHE to a folder that you may write in."
            ) from error
    return target


def cpu_features() -> str:
    """Name the processor's features, which `-march=native` may use.

    Cluster nodes with different processors share a home folder.
    """
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        return platform.processor() + platform.node()
    return next((line for line in lines if line.startswith(("flags", "Features"))), platform.node())


def is_plain(path: str | Path) -> bool:
    """Whether NEURON's tools, which pass paths through shells and makefiles, can cope with this one."""
    return re.fullmatch(r"[\w./+-]+", str(path), re.ASCII) is not None


def plain_temporary_folder() -> str:
    return tempfile.gettempdir() if is_plain(tempfile.gettempdir()) else "/tmp"


def _neuron_version() -> str:
    try:
        return importlib.metadata.version("neuron")
    except importlib.metadata.PackageNotFoundError:  # built from source, as on clusters
        from neuron import __version__

        return f"{__version__} {shutil.which('nrnivmodl')}"


def _best_flags(engine: Engine) -> tuple[str, ...]:
    for flags in (_TUNED_FLAGS[engine], _PORTABLE_FLAGS):
        if _compiler_takes(flags):
            return flags + tuple(flag for flag in _GCC_FLAGS[engine] if _compiler_takes((flag,)))
        note(f"The compiler does not take {' '.join(flags)}; making a portable, slower build.")
    return ()


def _compiler_takes(flags: tuple[str, ...]) -> bool:
    trial = [*compiler(), *flags, "-x", "c++", "-fsyntax-only", "-"]
    return subprocess.run(trial, input=b"int main() {}", capture_output=True).returncode == 0


def _kept_objects(engine: Engine, sources: Sources, tuned: bool) -> dict[str, Path]:
    """Where the cache keeps the object files of a library, by their names.

    Another library with some of them, such as that after an edit, then only links those. CoreNEURON has one
    library for all mechanisms: a model's, ours, and NEURON's own.
    """
    files = source_files(sources)
    stems = {Path(name).stem: _files_needed_by(name, files) for name in files if name.endswith(".mod")}
    if engine == "coreneuron" and (home := wheel_home()):
        built_in = ["enginemech", *(path.stem for path in home.glob("share/modfile/*.mod"))]
        stems = {stem: {stem: b""} for stem in built_in} | stems
    return {
        f"{stem}.o": cached_library(engine, own, tuned=tuned).with_suffix(".o") for stem, own in stems.items()
    }


def _files_needed_by(name: str, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Select a file, and all that it includes, directly or not. Whatever it names in quotes counts."""
    found = [name]
    for including in found:
        found += [
            other for other in files if other not in found and f'"{other}"'.encode() in files[including]
        ]
    return {name: files[name] for name in found}


def _compile(engine: Engine, sources: Sources, flags: tuple[str, ...], objects: Mapping[str, Path]) -> bytes:
    """Run NEURON's build tool in a scratch folder, as it cannot cope with a space in any path."""
    with tempfile.TemporaryDirectory(prefix="dendmem-", dir=plain_temporary_folder()) as name:
        work = Path(name)
        (work / "mod").mkdir()
        for file, content in source_files(sources).items():
            (work / "mod" / file).write_bytes(content)
        output, translated = (work / platform.machine() / folder for folder in _OBJECTS_AND_SOURCES[engine])
        tomorrow = time.time() + 86_400
        for name, kept in objects.items():
            if kept.is_file():  # make takes it as done if it and its C++ are newer than the mod file
                for path in (translated / name).with_suffix(".cpp"), output / name:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(kept.read_bytes() if path.suffix == ".o" else b"")
                    os.utime(path, (tomorrow, tomorrow))
        tool, environment = build_tool("nrnivmodl" if engine == "neuron" else "nrnivmodl-core", work)
        stems = {path.stem for path in work.glob("mod/*.mod")} - {path.stem for path in output.glob("*.o")}
        environment |= precompiling(engine, sorted(filter(is_plain, stems)), work)
        options = ["-incflags" if engine == "neuron" else "-i", " ".join(flags)] if flags else []
        in_order = [f"mod/{file}" for file in source_files(sources) if file.endswith(".mod")]
        done = subprocess.run(
            [tool, *options, *(in_order if engine == "neuron" else ["mod"])],  # CoreNEURON follows NEURON
            cwd=work,
            env=environment | {"MAKEFLAGS": _MAKE_FLAGS},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        for name, kept in objects.items():
            if (output / name).is_file() and not kept.is_file():
                write_atomically(kept, (output / name).read_bytes())
        built = next(work.glob(f"*/{_LIBRARIES[engine]}{_SUFFIX}"), None)
        if done.returncode != 0 or built is None:
            raise _failure(sources, done.stdout, {path.stem for path in work.rglob("*.o")})
        return built.read_bytes()


def _failure(sources: Sources, output: str, compiled: set[str]) -> "CompileError":
    lines = re.sub(r"\x1b\[[\d;]*[mK]", "", output).splitlines()
    lines = [
        line
        for line in lines
        if not re.match(r"\s*(->|=>|make|Translating|Thread Safe|Mod files|MODOBJS)", line)
    ]
    failed = {Path(file).stem for file in source_files(sources) if file.endswith(".mod")} - compiled
    at_fault = sorted(failed) if compiled else []  # if nothing compiled, the tools are at fault
    by_file = {f"{stem}.mod": _words_on(stem, lines) for stem in at_fault}
    words = "\n".join(dict.fromkeys(by_file.values()) or lines[-60:])
    of_files = f", of {', '.join(by_file)}" if by_file else ""
    whose = f"The mechanisms in {sources}" if isinstance(sources, Path) else "The model's mechanisms"
    error = CompileError(
        f"{whose} did not compile. `dendmem doctor` checks the tools. The compiler said{of_files}:\n{words}"
    )
    error.by_file = by_file
    return error


def _words_on(stem: str, lines: list[str]) -> str:
    """The compiler's words on one mod file. CoreNEURON's translator names none, so all its errors count."""
    named = [k for k, line in enumerate(lines) if re.search(rf"\b{stem}\.(mod|cpp)", line)]
    if not named:
        errors = [line for line in lines if "error" in line.lower()]
        return "\n".join(dict.fromkeys(errors or lines[:4]))
    first = next((k for k in named if re.search(r"error|line \d", lines[k], re.I)), named[0])
    return "\n".join(lines[first : first + 4])


def wheel_home() -> Path | None:
    """NEURON's programs and libraries, if pip installed it."""
    spec = importlib.util.find_spec("neuron")
    data = Path(spec.origin).parent / ".data" if spec and spec.origin else None
    return data if data and (data / "bin" / "nrnivmodl").exists() else None


def build_tool(name: str, work: Path) -> tuple[str, dict[str, str]]:
    """A tool's path and environment. A wheel's files are reached through links in `work`, free of spaces."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("MAKE", "MFLAGS"))}
    environment.update(TMPDIR=str(work), CXX=" ".join(compiler()))
    if (data := wheel_home()) is None:
        if found := shutil.which(name):
            return found, environment
        raise DendmemError(f"NEURON's {name} was not found. Put it on PATH, or run: pip install neuron")
    home = work / "neuron"
    (home / "bin").mkdir(parents=True)
    for path in [*(data / "bin").iterdir(), *(path for path in data.iterdir() if path.name != "bin")]:
        (home / path.relative_to(data)).symlink_to(path)
    environment.update(dict.fromkeys(("NRNHOME", "CORENRNHOME", "NMODLHOME"), str(home)))
    environment.update(NEURONHOME=str(home / "share" / "nrn"), PYTHONPATH="")
    if name == "nrnivmodl-core":  # its translator solves kinetic schemes with Python's SymPy
        folders = [data / "lib", *(Path(entry).absolute() for entry in sys.path if "-packages" in entry)]
        for k, folder in enumerate(folders):
            (work / f"python{k}").symlink_to(folder)
        environment["PYTHONPATH"] = os.pathsep.join(str(work / f"python{k}") for k in range(len(folders)))
        environment.setdefault("NMODL_PYLIB", find_libpython() or "")
    return str(home / "bin" / name), environment
