"""Run a command, and turn whatever goes wrong into one message.

The libraries take a while to load, so they are imported only once that can be interrupted.
"""

from __future__ import annotations

import atexit
import gc
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from gifi._cli.arguments import parser
from gifi._cli.messages import for_the_shell

_RARELY, _SOON = 500_000, 0.0005
_OUT_OF_MEMORY = re.compile("RESOURCE_EXHAUSTED|can't start new thread")  # by JAX, and by Python


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A console may lack a character. A file or a pipe must not depend on the locale.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    if arguments is None:  # the process is ours
        gc.set_threshold(_RARELY)  # looking for cycles among imports only takes time
        atexit.register(gc.freeze)
        sys.setswitchinterval(_SOON)  # a thread that is back from a parser or a sum waits less
        # OpenBLAS keeps idle threads spinning for 2**n cycles, on the cores that ours need next.
        os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    notes: list[str] = []
    shown: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if str(message) in shown:
            return
        shown.add(str(message))
        if category is UserWarning:  # about the file; those about the fit are in its summary too
            notes.append(for_the_shell(message))
        print(f"gifi: warning: {for_the_shell(message)}", file=sys.stderr)

    try:
        with _interrupted_at_once():
            words = sys.argv[1:] if arguments is None else arguments
            options = parser(words).parse_args(words)
            from gifi._cli import commands
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", DeprecationWarning)  # some libraries' are both kinds
            warnings.showwarning = show
            if options.command == "apply":
                commands.apply(options)
            else:
                commands.analyse(options, notes)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, ImportError) as error:
        print(f"gifi: {for_the_shell(error)}", file=sys.stderr)
        return 1
    except (MemoryError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and not _OUT_OF_MEMORY.search(str(error)):
            raise
        print(
            "gifi: Out of memory. Analyse fewer --columns or rows, or merge categories.",
            file=sys.stderr,
        )
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


@contextmanager
def _interrupted_at_once() -> Iterator[None]:
    """Within an import, KeyboardInterrupt may be printed and ignored, or become another error."""
    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: os._exit(130))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
