from tests.support.floor_fixtures import *  # noqa: F403
