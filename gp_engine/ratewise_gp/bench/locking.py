"""Keeping a second process from writing to a file, on any system.

The lock is the operating system's own, so it ends with its process, however that ends.
"""

import os
import sys
from typing import BinaryIO

if sys.platform == "win32":
    import msvcrt

    # Windows also keeps readers from a locked byte, so this one lies far beyond any records.
    _LOCKED_BYTE = 2**31 - 2

    def _lock(descriptor: int) -> None:
        position = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        finally:
            os.lseek(descriptor, position, os.SEEK_SET)

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def try_lock(stream: BinaryIO) -> bool:
    """Lock a file until it is closed, or return False if another process has it locked."""
    try:
        _lock(stream.fileno())
    except (BlockingIOError, PermissionError):
        return False
    return True
