from tests.support.fix_fixtures import *  # noqa: F403
