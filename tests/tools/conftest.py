import sysconfig

import pytest


@pytest.fixture(scope="module", autouse=True)
def unoptimised():
    """What these tests compile is tiny, but mypyc's own library comes with it every time."""
    compiler = sysconfig.get_config_var("CC")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CC", f"""sh -c 'exec {compiler} "$@" -O0' cc""")
        yield
