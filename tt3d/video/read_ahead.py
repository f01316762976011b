"""Decodes on a thread of its own, so that one span can use a second core while that is free."""

import threading
from collections.abc import Generator
from contextlib import closing
from queue import Queue
from typing import TypeVar

_Item = TypeVar("_Item")


def read_ahead(items: Generator[_Item, None, None], most: int) -> Generator[_Item, None, None]:
    """The same items and errors, made up to `most` ahead of the caller."""
    made: Queue[list[_Item] | BaseException] = Queue(most)
    is_over = threading.Event()

    def make() -> None:
        try:
            with closing(items):
                for item in items:
                    made.put([item])
                    if is_over.is_set():
                        break
            made.put([])
        except BaseException as error:
            made.put(error)

    threading.Thread(target=make, daemon=True).start()
    got = None
    try:
        while isinstance(got := made.get(), list) and got:
            yield got[0]
        if isinstance(got, BaseException):
            raise got
    finally:
        is_over.set()
        while isinstance(got, list) and got:
            got = made.get()
