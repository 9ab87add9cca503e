"""Fuzz every method, the optimizer (`auto`), copies and .bz2, past checksums, with bounds checks.

Decoders get damaged payloads, recipes and streams; encoders get damaged samples, which must come
back. A crash, a hang, an access out of bounds, an exception that is not a refusal and wrong output
are findings. Each is printed with the command that repeats it, and the exit code is then 1.
"""

import argparse
import ctypes
import multiprocessing
import os
import resource
import signal
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

# Time is the fuzzing process's own CPU time, so neither compiling nor a busy machine counts.
_HANG_SECONDS = 20
_MEMORY_LIMIT = 1 << 30  # Of resident bytes; no case has as much as a megabyte of data.
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024
_FOUND_TOO_MUCH_MEMORY = 3  # An exit code: the peak cannot be reset, so the process must end.


class Progress(ctypes.Structure):
    """Shared with the fuzzing process, so that it survives that process."""

    _fields_ = (("case", ctypes.c_int64), ("findings", ctypes.c_int64), ("used", ctypes.c_double))


class Campaign(NamedTuple):
    run: Callable[[str, int, int], None]
    target: str
    seed: int
    seconds: float
    hang_seconds: float = _HANG_SECONDS

    def _report(self, case: int, what: str) -> None:
        again = f"python scripts/fuzz.py --method {self.target} --seed {self.seed} --case {case}"
        print(f"FINDING in {self.target}: {what}\n    {again}", flush=True)

    def _work(self, progress: Any) -> None:
        seen, before = set(), progress.used - time.process_time()
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        while progress.used < self.seconds:
            signal.setitimer(signal.ITIMER_PROF, self.hang_seconds)  # Its signal ends the process.
            try:
                self.run(self.target, self.seed, progress.case)
            except Exception as error:
                progress.findings += 1
                frames = traceback.extract_tb(error.__traceback__)[-2:]
                place = " > ".join(f"{Path(f.filename).name}:{f.lineno}" for f in frames)
                if place not in seen:
                    seen.add(place)
                    self._report(progress.case, f"{type(error).__name__}: {error} ({place})")
            if resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _RSS_UNIT > _MEMORY_LIMIT:
                sys.exit(_FOUND_TOO_MUCH_MEMORY)
            progress.case += 1
            progress.used = before + time.process_time()

    def fuzz(self) -> tuple[int, int]:
        """Return the numbers of cases and of findings."""
        context = multiprocessing.get_context("fork")
        progress = context.RawValue(Progress)
        while progress.used < self.seconds:
            process = context.Process(target=self._work, args=(progress,), daemon=True)
            process.start()
            process.join()
            if code := process.exitcode:
                self._report(progress.case, _cause(code))
                progress.findings += 1
                progress.case += 1
                progress.used += self.hang_seconds if code == -signal.SIGPROF else 0.1
        return progress.case, progress.findings


def _cause(code: int) -> str:
    known = {-signal.SIGPROF: "a hang", _FOUND_TOO_MUCH_MEMORY: "too much memory"}
    how = signal.Signals(-code).name if code < 0 else f"exit code {code}"
    return known.get(code, f"a crash ({how})")


def main() -> int:
    os.environ["PARCOMP_KERNELS"] = "checked"
    sys.path.append(str(Path(__file__).resolve().parent.parent))  # For the tests' samples.
    import fuzz_cases

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20, help="of CPU time, shared evenly")
    parser.add_argument("--seed", type=int, default=time.time_ns() % 10**6)
    parser.add_argument("--method", action="append", choices=fuzz_cases.TARGETS, metavar="NAME")
    parser.add_argument("--case", type=int, help="run only this case, in this process")
    arguments = parser.parse_args()
    targets = arguments.method or fuzz_cases.TARGETS
    total = 0
    for target in targets:
        if arguments.case is not None:
            fuzz_cases.run(target, arguments.seed, arguments.case)
            continue
        seconds = 60 * arguments.minutes / len(targets)
        cases, findings = Campaign(fuzz_cases.run, target, arguments.seed, seconds).fuzz()
        print(f"{target}: {cases:,} cases, {findings:,} findings", flush=True)
        total += findings
    print(f"seed {arguments.seed}: {total:,} findings")
    return 1 if total else 0


if __name__ == "__main__":
    sys.exit(main())
