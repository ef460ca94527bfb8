"""Each guide works exactly as it is written, and a wrong one would be noticed."""

from pathlib import Path

import pytest

from tests.guides.reader import follow, reads_as

GUIDES = sorted((Path(__file__).parents[2] / "docs" / "guides").glob("*.md"))
assert GUIDES

SMALL_GUIDE = """
Save this as `a.txt`:

```text
one
```

Add this to the end
of `a.txt`:

```text
two
```

Save this as `server.py`:

```python
import signal
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
print("ready", flush=True)
signal.sigwait([signal.SIGINT])
exit(0)
```

Start it, and leave it running:

```console
$ python server.py
ready
```

```console
$ cat a.txt
one
two
$ test -f a.txt
```
"""


@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_a_guide_works_as_written(guide, tmp_path):
    follow(guide.read_text(encoding="utf-8"), tmp_path)


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("one\ntwo", "one", "but the guide shows"),
        ("test -f a.txt", "test -f b.txt", "failed"),
        ("Save this as", "Look at", "does not say what to do"),
        ("```console\n$ cat", "```sh\n$ cat", "does not say what to do"),
        ('print("ready", flush=True)', 'exit("port in use")', "port in use"),
        ("\nready\n", "\n...\n", "does not show when"),
        ("exit(0)", "exit(3)", "did not end well"),
    ],
)
def test_a_wrong_edit_fails(right, wrong, complaint, tmp_path):
    follow(SMALL_GUIDE, tmp_path)
    with pytest.raises(AssertionError, match=complaint):
        follow(SMALL_GUIDE.replace(right, wrong), tmp_path)


@pytest.mark.parametrize(
    ("shown", "fits"),
    [
        ("port=...\nfill 2.5\n", True),
        ("...\nfill 2.5\n...\n", True),
        ("port=...\n", False),
        ("port=...2.5\n", False),
        ("...\nfill 2\n", False),
        ("port=4.1\n...\n", False),
        ("fill 2.5\nport=...\n", False),
    ],
)
def test_only_dots_stand_for_other_text(shown, fits):
    assert reads_as(shown, "port=401\nfill 2.5\n") is fits
