"""Makes the files that Yakkan writes outlast a power cut."""

import os
from pathlib import Path


def sync_folder(folder: Path) -> None:
    """Writes a folder's entries to disk, so that a file which was just renamed keeps its name."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
