"""Linux's Landlock, by which a thread and all that it starts give up rights for good.

It holds native code and other programs, which Python cannot see into. Where the kernel lacks it, nothing is done.
"""

import ctypes
import os
import struct
import sys

_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446  # system calls, with the same numbers on every processor
_ASK_VERSION, _PATH_BENEATH, _NO_NEW_PRIVILEGES = 1, 1, 38
_WRITE, _REMOVE, _MAKE, _MOVE, _TRUNCATE = 1 << 1, 0b11 << 4, 0b1111111 << 6, 1 << 13, 1 << 14
_CONNECT = 1 << 1


def restrict(scratch: str, read_only: bool) -> None:
    """Outside a scratch folder, remove or empty no file. If `read_only`, write none and open no TCP connection."""
    if sys.platform != "linux":
        return
    libc = ctypes.CDLL(None)
    version = libc.syscall(_CREATE_RULESET, None, ctypes.c_size_t(0), _ASK_VERSION)
    if version < 2:  # the first forbids moving a file between folders, even in the scratch folder
        return
    rights = _REMOVE | _MOVE | _TRUNCATE * (version >= 3) | (_WRITE | _MAKE) * read_only
    handled = struct.pack("QQ", rights, _CONNECT * (read_only and version >= 4))
    rules = libc.syscall(_CREATE_RULESET, handled, ctypes.c_size_t(len(handled)), 0)
    for folder in (scratch, "/dev"):
        handle = os.open(folder, os.O_PATH)
        libc.syscall(_ADD_RULE, rules, _PATH_BENEATH, struct.pack("=Qi", rights, handle), 0)
        os.close(handle)
    libc.prctl(_NO_NEW_PRIVILEGES, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    libc.syscall(_RESTRICT_SELF, rules, 0)
    os.close(rules)
