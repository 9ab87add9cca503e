import io

import parcomp
from tests.container.archives import noise

FAST = {"level": 1, "method": "stored", "block_size": 100_000, "workers": 1}
DATA = noise(1_000_000)
OTHER = DATA[::-1]
ARCHIVE = parcomp.compress(DATA, **FAST)


def compressed(source, **keywords):
    parcomp.compress_file(source, output := io.BytesIO(), **FAST, **keywords)
    return output.getvalue()


def restored(source):
    parcomp.decompress_file(source, output := io.BytesIO(), workers=1)
    return output.getvalue()


def once(action):
    """A progress callback that acts when the first bytes are done."""
    actions = [action]
    return lambda done, total: done and actions and actions.pop()()
