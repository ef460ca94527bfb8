"""Reading a rulebook file into the plain values that the core and the journal take."""

from pathlib import Path

from gateway.parsing.fields import narrow, suggest
from gateway.parsing.toml_file import read_toml, refusal, shown, validate
from gateway.rulebook.build import build_rulebook
from gateway.rulebook.contradictions import contradictions
from gateway.rulebook.impossible_dates import impossible_dates
from gateway.rulebook.schema.file import RulebookFile
from gateway.system.errors import UsageError
from gateway.system.shipped import shipped
from matching.rulebook.model import Rulebook


def shipped_rulebooks() -> dict[str, Path]:
    """The rulebooks that come with the program, by name."""
    return {path.stem: path for path in sorted(shipped("rulebooks").glob("*.toml"))}


def load_rulebook(name_or_path: str, relative_to: Path) -> Rulebook:
    """A shipped rulebook by its name, or a file by its path from the folder `relative_to`."""
    path = _locate(name_or_path, relative_to)
    file = validate(RulebookFile, read_toml(path), path)
    if faults := list(dict.fromkeys(contradictions(file))):
        raise refusal(path, faults)
    rulebook = build_rulebook(file)
    if faults := list(impossible_dates(file, rulebook)):
        raise refusal(path, faults)
    return rulebook


def _locate(name_or_path: str, relative_to: Path) -> Path:
    by_name = shipped_rulebooks()
    if path := by_name.get(narrow(name_or_path).lower()):
        return path
    path = relative_to / name_or_path
    try:
        if path.is_file():
            return path
    except OSError as error:
        raise UsageError(f"rulebook {shown(name_or_path)}: {error.strerror}") from None
    raise UsageError(
        f"rulebook {shown(name_or_path)} is neither a shipped rulebook nor a file "
        f"(looked from {relative_to.resolve()}); {suggest(name_or_path, by_name)}"
    )
