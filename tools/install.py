"""`make install`: brings .venv and the compiled core up to date, doing only what is needed."""

import argparse
import compileall
import os
import signal
import subprocess
import sys
import sysconfig
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path

from tools.checkout_build import build_core, link_checkout
from tools.import_hook import fingerprint
from tools.prerequisites import require_prerequisites
from tools.quickfix_build import cache_folder, installing_quickfix
from tools.steps import PIP, InstallError, locked, run_step, say, write_atomically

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


@contextmanager
def installing_packages(*, dev: bool) -> Iterator[None]:
    """The block has every package but QuickFIX, which compiles beside it."""
    with (ROOT / "pyproject.toml").open("rb") as file:
        settings = tomllib.load(file)
    project, build_system = settings["project"], settings["build-system"]
    wanted = fingerprint(repr([ROOT, project, build_system, CONSTRAINTS.read_bytes()]).encode())
    wanted += " dev" if dev else ""
    stamp = VENV / "zaraba-packages.stamp"
    if (VENV / "bin/zaraba").exists() and stamp.exists() and stamp.read_text().startswith(wanted):
        yield
        return

    require_prerequisites()
    stamp.unlink(missing_ok=True)
    if not succeeds(*PIP, "--version"):
        run_step("Installing pip", [sys.executable, "-m", "ensurepip"])
    requirements = list(project["dependencies"])
    for extra in ["nats", "pytest", "dev"] if dev else ["nats", "pytest"]:
        requirements += project["optional-dependencies"][extra]
    [quickfix] = [line for line in requirements if line.startswith("quickfix")]
    requirements.remove(quickfix)
    pip_install = [*PIP, "install", "--constraint", str(CONSTRAINTS)]
    run_step("Installing build tools", [*pip_install, *build_system["requires"]])
    with installing_quickfix(quickfix, cache_folder(fallback=ROOT / "build/quickfix")):
        run_step("Installing dependencies", [*pip_install, *requirements])
        # This mode is a plain path entry; the default loads a finder into every process.
        options = ["--config-settings=editable_mode=compat", "--no-deps", "--no-build-isolation"]
        run_step("Installing zaraba", [*PIP, "install", *options, "--editable", ROOT])
        yield
    write_atomically(stamp, wanted)


def install(*, with_core: bool, dev: bool) -> None:
    with locked(ROOT / "build/install.lock"):
        if Path(sys.prefix).resolve() != VENV.resolve():
            create_environment()
            # The rest must see the environment's own interpreter. It takes the lock afresh.
            os.chdir(ROOT)
            os.execv(VENV_PYTHON, [str(VENV_PYTHON), "-m", "tools.install", *sys.argv[1:]])
        with installing_packages(dev=dev):
            link_checkout(ROOT, Path(sysconfig.get_path("purelib")))
            # As pip would. Where Python may not write bytecode, every start would compile it again.
            for package in ("gateway", "matching", "zaraba"):
                compileall.compile_dir(ROOT / package, quiet=2)
            if with_core:
                build_core(ROOT, toolchain=metadata.version("mypy"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-core", action="store_true", help="do not compile the core")
    parser.add_argument("--dev", action="store_true", help="add what tests and lint need")
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        install(with_core=not arguments.no_core, dev=arguments.dev)
    except (InstallError, OSError) as error:
        say(str(error))
        return 1
    except KeyboardInterrupt:
        say("Interrupted. The same command carries on from the last finished step.")
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
