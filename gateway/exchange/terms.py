"""The terms on which a node starts: its file's, or, in a takeover, those in force."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import structlog

from gateway.config import Config
from gateway.exchange.node_status import NodeStatus
from gateway.exchange.plausibility import implausible_in_files
from gateway.journal.member_registry import MemberRegistry, RegistryEntry, Row, Rows
from gateway.journal.recovery import History
from gateway.members.checks import config_in_force, first_faults, title
from gateway.members.file_rows import fill_in, rows_of_file
from gateway.members.merge import merge_file
from gateway.members.parts import unpack_part
from gateway.members.rows import LIMITS, SETTINGS
from gateway.members.settings import RULEBOOK, SPEED
from gateway.parsing.fields import narrow
from gateway.rulebook import shipped_rulebooks
from gateway.system.clock import to_ns
from gateway.system.errors import UsageError
from matching.base.rejects import Reject
from matching.model.reference_data import ReferenceData, amendment_between
from matching.query import Venue, check_partition, check_reference_data
from matching.rulebook.local_time import SECOND_NS
from matching.rulebook.schedule import Schedule

# Its one row names the last primary and its folder, unless that node's file was not in force.
PRIMARY = "primary"
SAME_TIME_NS = 60 * SECOND_NS
DAY_NS = 86_400 * SECOND_NS

log = structlog.get_logger()


@dataclass
class StartingTerms:
    config: Config
    registry: MemberRegistry
    entries: list[RegistryEntry]  # To be journaled. The registry has them.
    is_from_file: bool = True
    differences: tuple[str, ...] = ()  # The keys in which the file is not in force.
    doubt: str | None = None
    is_same_file: bool = False  # As was last applied, so no change through the API can part them.


def starting_terms(
    file: Config, history: History, node: NodeStatus | None, *, is_asked: bool
) -> StartingTerms:
    """`is_asked` means for the file. Raises `UsageError`, and writes nothing."""
    if is_asked or node is None or history.engine is None or _is_restart(history.registry, node):
        terms = terms_of_file(file, history)
    else:
        terms = terms_in_force(file, history, node.stored_ns)
    row = None
    if node is not None:
        row = {"node": None if terms.differences else node.node, "folder": node.folder}
    if row != terms.registry.row(PRIMARY, ""):
        terms.entries.append(RegistryEntry(PRIMARY, "", row))
        terms.registry.enter(terms.entries[-1:])
    return terms


def terms_of_file(file: Config, history: History) -> StartingTerms:
    registry, earlier = _registry_of(history), None
    if history.engine is not None:
        earlier = history.engine.venue.reference_data
        _require_same_partition(file, earlier)
    config, entries = merge_file(file, registry, earlier)
    return StartingTerms(config, registry, entries)


def terms_in_force(file: Config, history: History, stored_ns: int = 0) -> StartingTerms:
    """The file is only compared, and gives what the journal does not tell."""
    assert history.engine is not None
    venue, registry = history.engine.venue, _registry_of(history)
    in_force, is_format_1 = venue.reference_data, lacks_terms(history)
    if (in_force.partition and in_force.partition.name) != (file.split and file.split.own):
        _require_same_partition(file, in_force)
    rows = rows_of_file(file, registry)
    guessed = rows
    if is_format_1:
        settings = _with_journals_clock(rows[SETTINGS][""], file, history, stored_ns)
        guessed = rows | {SETTINGS: {"": settings}}
    entries = fill_in(registry, guessed)
    keys = list(dict.fromkeys(_differing_keys(rows, registry, file.reference_data, in_force)))
    others = [key for key in keys if key != RULEBOOK]
    if is_format_1 and not others and (upgraded := _upgraded(file, history)):
        return upgraded
    differences = tuple(first_faults(keys))
    doubt = None
    if entries and others:
        doubt = (
            "the journal does not tell all the passwords, tokens and settings, and this node's "
            f"file, which has given them, differs from it in {', '.join(differences)}; "
            "put the right file here, use apply-file, and then end-doubt"
        )
    config = config_in_force(file, registry, in_force)
    is_same = not keys and all(each == registry.filed.get(name, {}) for name, each in rows.items())
    return StartingTerms(config, registry, entries, False, differences, doubt, is_same)


def note_differences(node: NodeStatus, file: Config, differences: tuple[str, ...]) -> None:
    if differences and differences != node.differences:
        log.warning("configuration_differs", file=str(file.path), keys=list(differences))
    node.differences = differences


def check_applicable(file: Config, history: History) -> None:
    """Raises the `UsageError` with which a start on this file would stop."""
    assert history.engine is not None
    venue, config = history.engine.venue, terms_of_file(file, history).config
    own = config.reference_data
    if differs(venue.reference_data, own):
        try:
            check_reference_data(venue, own, Schedule(own.rulebook, venue.schedule.changes))
        except Reject as reject:
            raise UsageError(f"{file.path}: {reject.text}") from None
        if cause := implausible(config, venue):
            raise UsageError(f"{file.path}: {cause}")


def differs(old: ReferenceData, new: ReferenceData) -> bool:
    is_same_market = (old.rulebook, old.base_prices) == (new.rulebook, new.base_prices)
    is_same_split = old.partition == new.partition
    return not (is_same_market and is_same_split and amendment_between(old, new).is_empty())


def implausible(config: Config, venue: Venue | None) -> str | None:
    figures = None if config.is_confirmed else implausible_in_files(venue, config.reference_data)
    return figures and f"{figures}; correct it, or if it is meant, give --confirm"


def refusal_of_change(config: Config, cause: str) -> UsageError:
    return UsageError(
        f"{config.path}: {cause}; undo that change, here or in the rulebook, "
        "or set journal.dir to a new folder to start afresh"
    )


def _is_restart(registry: MemberRegistry, node: NodeStatus) -> bool:
    """Whether it has been started anew on the folder on which its file was last in force."""
    if node.takeovers:
        return False
    if (row := registry.row(PRIMARY, "")) is None:  # Format 1, or a single node's journal.
        return node.last_holder in (None, node.node) and not node.is_folder_from_stream
    has_moved_journal_in = node.epoch == 1 and not node.is_folder_from_stream
    return row["node"] == node.node and (row.get("folder") == node.folder or has_moved_journal_in)


def _registry_of(history: History) -> MemberRegistry:
    """A copy, with the whole of any change of members that has begun."""
    registry = history.registry.copy()
    if history.engine is not None and history.engine.venue.staged.is_begun:
        for part in history.engine.venue.staged.parts:
            registry.enter(unpack_part(part.packed).entries)
    return registry


def _require_same_partition(file: Config, earlier: ReferenceData) -> None:
    """This may well be another partition's journal."""
    try:
        check_partition(earlier, file.reference_data)
    except Reject as reject:
        raise refusal_of_change(file, reject.text) from None


def _differing_keys(
    rows: Rows, registry: MemberRegistry, own: ReferenceData, in_force: ReferenceData
) -> Iterator[str]:
    """What the admin API has changed is no difference, whether or not the file has followed."""
    for heading, filed_rows in rows.items():
        for name in filed_rows | registry.filed.get(heading, {}):
            last, filed = registry.filed_row(heading, name), filed_rows.get(name)
            if filed == last or filed == (live := registry.row(heading, name)):
                continue
            if filed is None or live is None:
                yield title(heading, name)
                continue
            where = {SETTINGS: "", LIMITS: f"{LIMITS}."}.get(heading, f"{title(heading, name)}.")
            for key in filed | (last or {}):
                if filed.get(key) not in ((last or {}).get(key), live.get(key)):
                    yield where + key
    if own.rulebook != in_force.rulebook:
        yield RULEBOOK
    for name in own.base_prices | in_force.base_prices:
        if own.base_prices.get(name) != in_force.base_prices.get(name):
            yield f"base_prices.{name}"


# Format 1, which does not tell all the terms


def lacks_terms(history: History) -> bool:
    return history.registry.row(SETTINGS, "") is None


def _upgraded(file: Config, history: History) -> StartingTerms | None:
    """A file that agrees is applied, with what this release has mended in a shipped rulebook."""
    assert history.engine is not None
    old, new = history.engine.venue.reference_data.rulebook, file.reference_data.rulebook
    is_shipped = narrow(file.file.exchange.rulebook).lower() in shipped_rulebooks()
    as_stored = replace(new, calendar=replace(new.calendar, never_open_on=()))
    if old not in (new, as_stored) and not (is_shipped and new.name == old.name):
        return None
    try:
        check_applicable(file, history)
    except UsageError:
        return None
    return terms_of_file(file, history)


def _with_journals_clock(settings: Row, file: Config, history: History, stored_ns: int) -> Row:
    """The file's clock, unless the journal's times show another."""
    assert history.engine is not None
    clock, wall_ns = file.clock, time.time_ns()
    if clock is None:
        # A primary on the wall clock would have run whatever has fallen due.
        due_ns = history.engine.next_due_ns
        is_wall = history.time_ns - SAME_TIME_NS <= wall_ns <= due_ns + SAME_TIME_NS
        is_wall |= abs(history.time_ns - stored_ns) <= SAME_TIME_NS  # It has been stopped since.
        return settings if is_wall else settings | {SPEED: "0"}
    is_apart = clock.speed != 1 or abs(to_ns(clock.start) - wall_ns) > DAY_NS
    if is_apart and abs(history.time_ns - wall_ns) <= SAME_TIME_NS:
        return {key: value for key, value in settings.items() if key != SPEED}
    return settings
