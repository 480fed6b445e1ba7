"""Where compiled kernels are kept. Numba puts them beside the code, and refuses to load if it finds no place."""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

_temporary: list[Path] = []


def can_write(folder: Path) -> bool:
    """Whether it can be written to, or made."""
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.access(path, os.F_OK))
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)


def user_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111


def make_room_for_kernels() -> None:
    """A read-only installation uses the user's cache, or failing that a folder that lasts as long as the process."""
    if os.environ.get("NUMBA_CACHE_DIR") or can_write(Path(__file__).parents[1]):
        return
    folder = user_cache() / "bundledemand" / "kernels"
    if not can_write(folder):
        folder = Path(tempfile.mkdtemp(prefix="bundledemand-"))
        _temporary.append(folder)
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ["NUMBA_CACHE_DIR"] = str(folder)
    if "numba" in sys.modules:
        sys.modules["numba"].core.config.reload_config()


def move_user_cache(folder: Path) -> None:
    """For this process and those that it starts. Kernels that had only a temporary folder go there too."""
    os.environ.update(XDG_CACHE_HOME=str(folder), MPLCONFIGDIR=str(folder / "matplotlib"))
    if _temporary:
        shutil.rmtree(_temporary.pop())
        del os.environ["NUMBA_CACHE_DIR"]
        make_room_for_kernels()
