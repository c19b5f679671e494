import signal
from contextlib import ExitStack

import pytest

from xsolve.parameters import overridden


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_interrupts():
    """A shell starts a background job with SIGINT ignored, and tests of Ctrl-C would then hang."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def set_parameters():
    """Call it with keywords to override parameters until the test ends."""
    with ExitStack() as stack:
        yield lambda **values: stack.enter_context(overridden(**values))
