"""The hidden `.part` files in which outputs are written, and clearing away those that a kill has left.

The name says which process on which machine is writing. A lock would not do: on some network shares
other machines do not see it, and on others it bars the writer's own second handle.
"""

import os
import platform
import re
import sys
import time
import uuid
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

_NAME = re.compile(r"\.uspt-(?P<machine>[0-9a-f]{8})-(?P<process>[0-9]{1,9})-[0-9a-f]{12}\.part")
_NAME_WITHOUT_OWNER = re.compile(r"\.[0-9a-f]{12}\.part(\.[^.]+)?")
"""As the first release named them."""
_ABANDONED_AFTER_S = 24 * 3600
_CROWDED_FROM_FILES = 1000
_CROWDED_PAUSE_S = 60

_crowded_until: dict[Path, float] = {}


def scratch_beside(path: Path) -> Path:
    return path.parent / f".uspt-{_machine()}-{os.getpid()}-{uuid.uuid4().hex[:12]}.part"


def clear_abandoned(folder: Path) -> None:
    """Delete the scratch files of dead processes or, where the process cannot be asked, of another day."""
    if time.monotonic() < _crowded_until.get(folder, 0):
        return
    try:
        names = [entry.name for entry in os.scandir(folder)]
    except OSError:
        return
    if len(names) >= _CROWDED_FROM_FILES:  # or a large batch would list its folder for every file
        _crowded_until[folder] = time.monotonic() + _CROWDED_PAUSE_S
    for name in names:
        with suppress(OSError):
            if ".part" in name and _is_abandoned(folder / name):
                (folder / name).unlink()


def _is_abandoned(path: Path) -> bool:
    owner = _NAME.fullmatch(path.name)
    if owner and owner["machine"] == _machine():
        return not _is_running(int(owner["process"]))
    if owner or _NAME_WITHOUT_OWNER.fullmatch(path.name):
        return time.time() - path.stat().st_mtime > _ABANDONED_AFTER_S
    return False


@cache
def _machine() -> str:
    """Containers may share the host's name, and still number their processes apart."""
    numbering = ""
    with suppress(OSError):
        numbering = str(Path("/proc/self/ns/pid").readlink())
    return f"{zlib.crc32(ascii((platform.node(), numbering)).encode()):08x}"


def _is_running(process_id: int) -> bool:
    """Yes, when in doubt."""
    if sys.platform == "win32":  # where os.kill is no question, whatever the signal
        import ctypes

        query_limited_information, no_such_process = 0x1000, 87
        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        handle = kernel.OpenProcess(query_limited_information, False, process_id)
        if not handle:
            return ctypes.get_last_error() != no_such_process
        kernel.CloseHandle(handle)
        return True
    try:
        os.kill(process_id, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True
