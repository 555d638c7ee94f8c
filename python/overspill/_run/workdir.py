"""The folders of a context, which do not outlive it for long."""

import contextlib
import itertools
import os
import sys

from overspill import _storage
from overspill._native import StagedFolder
from overspill._storage import remove_tree

if sys.platform != "win32":
    import fcntl

_PREFIX = "overspill-work-"

#: How the names start of links to unfinished outputs, and of those outputs.
_LINK = "unfinished-"
_STAGED = ".overspill-"


class WorkDir:
    """A folder that its driver holds a lock on. One that nobody holds is left from a killed driver,
    and is removed by the next context."""

    def __init__(self, parent: str) -> None:
        name = os.urandom(6).hex()
        # It takes its name only once it is locked, so that no other context can remove it.
        fresh = os.path.join(parent, f"overspill-new-{name}")
        try:
            os.mkdir(fresh, 0o700)
        except OSError as error:
            advice = "choose another with overspill.tmpDir"
            message = f"cannot make a folder in {parent}: {error.strerror}; {advice}"
            raise type(error)(message) from None
        self._lock = _try_lock(fresh)
        self.path = os.path.join(parent, _PREFIX + name)
        os.rename(fresh, self.path)
        self._numbers = itertools.count()
        _remove_abandoned(parent)

    def new_path(self, kind: str) -> str:
        """A path inside that has not been used."""
        return os.path.join(self.path, f"{kind}{next(self._numbers)}")

    def adopt(self, staged: str) -> None:
        """Has the hidden folder of an unfinished output removed along with this one."""
        with contextlib.suppress(OSError):
            os.symlink(staged, self.new_path(_LINK))

    def remove(self) -> None:
        """Removes the folder with all that it holds."""
        _remove(self.path)
        if self._lock is not None:
            os.close(self._lock)


class SharedDir:
    """The folder in which the machines of a cluster exchange files. It may be in S3.

    A lock would not show whether a driver on another machine is alive. So if its driver is killed,
    it is removed along with that driver's `local` folder, unless it is in S3.
    """

    def __init__(self, parent: str, local: WorkDir) -> None:
        _storage.make_folder(parent)
        self._folder = StagedFolder(f"{parent.rstrip('/')}/overspill-{os.urandom(8).hex()}")
        self.path = self._folder.share()
        self._numbers = itertools.count()
        if _storage.is_url(self.path):
            _storage.live_urls.add(self.path)
        else:
            local.adopt(self.path)

    def new_path(self, kind: str) -> str:
        """A path inside that has not been used."""
        return f"{self.path}/{kind}{next(self._numbers)}"

    def remove(self) -> None:
        """Removes the folder with all that it holds."""
        _storage.live_urls.discard(self.path)
        self._folder.discard()


def _try_lock(folder: str) -> int | None:
    """A descriptor that holds the lock on a folder of this user, if it can be had."""
    if sys.platform == "win32":
        return None
    with contextlib.suppress(OSError), contextlib.ExitStack() as unless_locked:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
        unless_locked.callback(os.close, descriptor)
        if os.fstat(descriptor).st_uid == os.geteuid():
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            unless_locked.pop_all()
            return descriptor
    return None


def _remove_abandoned(parent: str) -> None:
    with contextlib.suppress(OSError):
        for name in os.listdir(parent):
            folder = os.path.join(parent, name)
            if name.startswith(_PREFIX) and (lock := _try_lock(folder)) is not None:
                _remove(folder)
                os.close(lock)


def _remove(folder: str) -> None:
    with contextlib.suppress(OSError):
        for name in os.listdir(folder):
            if name.startswith(_LINK):
                staged = os.readlink(os.path.join(folder, name))
                if os.path.basename(staged).startswith(_STAGED):
                    remove_tree(staged)
    remove_tree(folder)
