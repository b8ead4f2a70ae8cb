"""Linear algebra on one thread.

Our products are small, so threads gain little, stall when a core is busy, and may add in another order.
"""

import functools
from contextlib import AbstractContextManager

from threadpoolctl import ThreadpoolController

_controller = functools.cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    return _controller().limit(limits=1, user_api="blas")
