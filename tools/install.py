"""`make install`: brings .venv and the compiled core up to date, doing only what is needed."""

import argparse
import compileall
import os
import signal
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

from tools.checkout_build import build_core, link_checkout
from tools.import_hook import fingerprint
from tools.prerequisites import require_prerequisites
from tools.steps import InstallError, locked, run_step, say, write_atomically
from tools.wheel_cache import PIP, cache_folder, install_through_cache

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
VENV_PYTHON = VENV / "bin/python"
CONSTRAINTS = ROOT / "constraints.txt"


def succeeds(*command: str | Path) -> bool:
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def create_environment() -> None:
    if VENV_PYTHON.exists() and succeeds(VENV_PYTHON, "-c", "import tomllib"):
        return
    require_prerequisites()
    # Anything already there has lost its interpreter, or has one older than 3.11.
    run_step("Creating .venv", [sys.executable, "-m", "venv", "--clear", "--without-pip", VENV])


def install_packages() -> None:
    with (ROOT / "pyproject.toml").open("rb") as file:
        settings = tomllib.load(file)
    project, build_system = settings["project"], settings["build-system"]
    wanted = fingerprint(repr([ROOT, project, build_system, CONSTRAINTS.read_bytes()]).encode())
    stamp = VENV / "zaraba-packages.stamp"
    if (VENV / "bin/zaraba").exists() and stamp.exists() and stamp.read_text() == wanted:
        return

    require_prerequisites()
    stamp.unlink(missing_ok=True)
    if not succeeds(*PIP, "--version"):
        run_step("Installing pip", [sys.executable, "-m", "ensurepip"])
    requirements = [
        *build_system["requires"],
        *project["dependencies"],
        *project["optional-dependencies"]["dev"],
    ]
    [quickfix] = [line for line in requirements if line.startswith("quickfix")]
    requirements.remove(quickfix)
    run_step("Installing dependencies", [*PIP, "install", "-c", CONSTRAINTS, *requirements])
    install_through_cache(quickfix, cache_folder(fallback=ROOT / "build/wheels"))
    # This mode is a plain path entry; the default loads a finder into every process.
    editable = ["--config-settings=editable_mode=compat", "--editable", "."]
    run_step(
        "Installing zaraba",
        [*PIP, "install", "--no-deps", "--no-build-isolation", *editable],
        cwd=ROOT,
    )
    write_atomically(stamp, wanted)


def compile_to_bytecode() -> None:
    """As pip would. Where Python may not write it, every start would otherwise do this again."""
    for package in ("gateway", "matching", "zaraba"):
        compileall.compile_dir(ROOT / package, quiet=2)


def install(*, with_core: bool) -> None:
    with locked(ROOT / "build/install.lock"):
        if Path(sys.prefix).resolve() != VENV.resolve():
            create_environment()
            # The rest must see the environment's own interpreter. It takes the lock afresh.
            os.chdir(ROOT)
            os.execv(VENV_PYTHON, [str(VENV_PYTHON), "-m", "tools.install", *sys.argv[1:]])
        install_packages()
        site_packages = Path(sysconfig.get_path("purelib"))
        link_checkout(ROOT, site_packages)
        compile_to_bytecode()
        if with_core:
            mypy_version = " ".join(path.name for path in site_packages.glob("mypy-*.dist-info"))
            build_core(ROOT, toolchain=mypy_version)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-core", action="store_true", help="do not compile the core")
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        install(with_core=not arguments.no_core)
    except (InstallError, OSError) as error:
        say(str(error))
        return 1
    except KeyboardInterrupt:
        say("Interrupted. The same command carries on from the last finished step.")
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
