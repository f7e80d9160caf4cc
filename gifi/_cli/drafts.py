"""Files that are written all or not at all."""

from __future__ import annotations

import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

Writer = Callable[[Path], Any]


@contextmanager
def all_or_nothing(paths: Iterable[Path]) -> Iterator[Callable[[Path, Writer], None]]:
    """Gives a function by which any thread writes the draft of a path. At the end they are swapped in.

    Whatever fails, what stood there before is put back.
    """
    drafts: dict[Path, Path] = {}
    token = secrets.token_hex(4)

    def write(path: Path, writer: Writer) -> None:
        if path not in drafts:
            writer(path)
            return
        try:
            writer(drafts[path])
        except OSError as error:
            raise OSError(
                f"Cannot write {path} ({error.strerror or error}), so nothing was changed."
            ) from error

    with ExitStack() as undo:
        for path in paths:
            if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
                continue
            target = path.resolve()
            for folder in reversed([each for each in target.parents if not each.exists()]):
                folder.mkdir()
                undo.callback(folder.rmdir)
            drafts[path] = target.with_name(f".{token}.{len(drafts)}.part")
            undo.callback(drafts[path].unlink, missing_ok=True)
        yield write
        earlier = []
        for path, draft in drafts.items():
            target = path.resolve()
            if target.exists():
                shutil.copymode(target, draft)
                earlier.append(target.replace(draft.with_suffix(".old")))
                undo.callback(earlier[-1].replace, target)
            draft.replace(target)
            undo.callback(target.unlink)
        undo.pop_all()
    for path in earlier:
        path.unlink()
