"""Run Python where memory may not be made executable: `hardening.py BAN,... ARGUMENT...`.

"prctl" is PR_SET_MDWE, and "seccomp" the filter that systemd uses on older kernels. The other bans
are on the files that could be run instead: nameless ones in "folders", and a "memfd".
"""

import ctypes
import errno
import mmap
import os
import struct
import sys

UNAVAILABLE = 77
PR_SET_SECCOMP, PR_SET_NO_NEW_PRIVS, PR_SET_MDWE, SECCOMP_MODE_FILTER = 22, 38, 65, 2
MMAP, MPROTECT, OPENAT, MEMFD_CREATE = 9, 10, 257, 319  # On x86-64.
LOAD, AND, JUMP_IF_EQUAL, RETURN = 0x20, 0x54, 0x15, 0x06
ALLOW, REFUSE, KILL = 0x7FFF0000, 0x50000 | errno.EPERM, 0x80000000
CALL_NUMBER, THIRD_ARGUMENT = 0, 32

# Each rule is a system call, bits that are all set in its third argument, and the verdict.
FILTERS = {
    "seccomp": [
        (MMAP, mmap.PROT_WRITE | mmap.PROT_EXEC, REFUSE),
        (MPROTECT, mmap.PROT_EXEC, REFUSE),
    ],
    "folders": [(OPENAT, getattr(os, "O_TMPFILE", 0), REFUSE)],
    "memfd": [(MEMFD_CREATE, 0, REFUSE)],
    "memfd-kills": [(MEMFD_CREATE, 0, KILL)],
}


def prctl(*arguments):
    padded = [*arguments, 0, 0, 0][:5]
    if ctypes.CDLL(None).prctl(*map(ctypes.c_ulong, padded)):
        sys.exit(UNAVAILABLE)


def install(rules):
    steps = []
    for call, bits, verdict in rules:
        steps += [(LOAD, 0, 0, CALL_NUMBER), (JUMP_IF_EQUAL, 0, 4, call)]
        steps += [(LOAD, 0, 0, THIRD_ARGUMENT), (AND, 0, 0, bits), (JUMP_IF_EQUAL, 0, 1, bits)]
        steps += [(RETURN, 0, 0, verdict)]
    steps += [(RETURN, 0, 0, ALLOW)]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    program = ctypes.create_string_buffer(struct.pack("HP", len(steps), ctypes.addressof(code)))
    prctl(PR_SET_NO_NEW_PRIVS, 1)
    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, ctypes.addressof(program))


if __name__ == "__main__":
    if (sys.platform, os.uname().machine) != ("linux", "x86_64"):
        sys.exit(UNAVAILABLE)
    for ban in sys.argv[1].split(","):
        prctl(PR_SET_MDWE, 1) if ban == "prctl" else install(FILTERS[ban])
    os.execv(sys.executable, [sys.executable, *sys.argv[2:]])
