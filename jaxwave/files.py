"""Where jaxwave keeps files, and how it writes them without leaving half of one."""

import os
import uuid
from pathlib import Path

import platformdirs

from jaxwave.errors import JaxwaveError


def cache_folder(name: str) -> Path:
    """A folder in the user's own cache; ``JAXWAVE_CACHE`` moves them all."""
    return Path(os.environ.get("JAXWAVE_CACHE") or platformdirs.user_cache_dir("jaxwave")) / name


def write_atomically(path: Path, content: bytes) -> None:
    """Leave either the old file or the whole new one, whenever the process or disk gives out."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise JaxwaveError(
            f"cannot write {path}: {error.strerror}. "
            "Free some space or choose a writable place, then run the same command again."
        ) from error
