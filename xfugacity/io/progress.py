"""A progress bar, for those who can see one."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(total: int, unit: str, visible: bool | None, done: int = 0) -> Iterator[Callable[..., object]]:
    """Gives the function that advances the bar. By default it shows on a terminal or in a notebook."""
    if not ((sys.stderr.isatty() or "ipykernel" in sys.modules) if visible is None else visible):
        yield lambda steps=1: None
        return
    from tqdm import tqdm

    with tqdm(total=total, initial=done, unit=unit, unit_scale=unit == "B") as bar:
        yield bar.update
