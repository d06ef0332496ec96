"""Whether this process inherited torch in a fork. It then lacks the threads that torch started."""

import contextlib
import os
import sys

#: Linux's flag for a process that was forked, and has not run a new program since.
_FORKED_WITHOUT_EXEC = 0x40
#: In /proc/self/stat, the place of the flags among the fields that follow the program's name.
_FLAGS_FIELD = 6


def _is_a_fork() -> bool:
    """As far as the system tells, since it may have happened before nbtorch was imported."""
    multiprocessing = sys.modules.get("multiprocessing")
    if multiprocessing and multiprocessing.parent_process():
        return bool(multiprocessing.get_start_method() != "spawn")
    with (
        contextlib.suppress(OSError, ValueError, IndexError),
        open("/proc/self/stat", "rb") as file,
    ):
        # The name is in brackets, and may itself hold blanks and brackets.
        _, _, after_the_name = file.read().rpartition(b")")
        flags = int(after_the_name.split()[_FLAGS_FIELD])
        return bool(flags & _FORKED_WITHOUT_EXEC)
    return False


_inherited_torch = False


def inherited_torch() -> bool:
    """Whether torch was already loaded when this process was forked."""
    return _inherited_torch


def _after_fork() -> None:
    """A child would wait forever for its parent's OpenMP threads, so it must use none."""
    global _inherited_torch
    set_num_threads = getattr(sys.modules.get("torch"), "set_num_threads", None)
    if set_num_threads:
        _inherited_torch = True
        set_num_threads(1)


if "torch" in sys.modules and _is_a_fork():
    _after_fork()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
