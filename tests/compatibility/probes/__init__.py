"""Each probe is given a scratch folder, and yields the lines of one list as the product now is."""

from tests.compatibility.probes import commands, files, fix, journal, monitoring, package, routes

PROBES = {
    "commands": commands.lines,
    "configuration": files.configuration_lines,
    "fix": fix.lines,
    "journal": journal.lines,
    "monitoring": monitoring.lines,
    "package": package.lines,
    "routes": routes.lines,
    "rulebook": files.rulebook_lines,
}
