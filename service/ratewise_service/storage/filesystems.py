"""Whether other hosts may see a file too."""

import ctypes
import os
import re
import struct
import sys
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath

# The local ones are listed, since new cluster and FUSE file systems keep appearing, and to take a
# local one for shared does no harm.
_LOCAL_ON_LINUX = re.compile(
    "ext[234]|xfs|btrfs|zfs|bcachefs|f2fs|jfs|reiserfs|nilfs2|ubifs|jffs2|hfsplus|ecryptfs"
    "|vfat|exfat|ntfs3?|fuseblk|tmpfs|ramfs|rootfs|devtmpfs|overlay|aufs|fuse.fuse-overlayfs"
    "|squashfs|erofs|iso9660|lxfs|wslfs"
)
_MNT_LOCAL = 0x1000
_DRIVE_REMOTE = 4


def network_file_system(path: Path) -> str | None:
    """Name the file system of a resolved path, or return None if it is known to be local."""
    try:
        if sys.platform == "linux":
            mounts = os.fsdecode(Path("/proc/self/mountinfo").read_bytes())
            device = path.stat().st_dev
            return _on_linux(path, f"{os.major(device)}:{os.minor(device)}", mounts)
        if sys.platform == "darwin":
            return _on_macos(path)
        if sys.platform == "win32":
            return _on_windows(path)
    except OSError:
        pass
    return "unknown"


def _on_linux(path: PurePath, device: str, mountinfo: str) -> str | None:
    by_device, by_path = None, "unknown"
    for line in mountinfo.split("\n"):
        head, separator, tail = line.partition(" - ")
        if separator:
            _, _, number, _, escaped, *_ = head.split(" ")
            place = re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), escaped)
            if number == device:
                by_device = tail.split(" ")[0]
            if PurePosixPath(path).is_relative_to(place):
                by_path = tail.split(" ")[0]
    # The files of Btrfs subvolumes and of overlays have devices that are not in the table.
    kind = by_device or by_path
    return None if _LOCAL_ON_LINUX.fullmatch(kind) else kind


def _on_macos(path: PurePath) -> str | None:
    system = ctypes.CDLL(None)
    # On Intel, the plain name is the old call, whose structure has another layout.
    statfs = getattr(system, "statfs$INODE64", None) or system.statfs
    result = ctypes.create_string_buffer(4096)
    if statfs(os.fsencode(path), result) != 0:
        return "unknown"
    flags, name = struct.unpack_from("=64xI4x16s", result.raw)  # f_flags and f_fstypename
    return None if flags & _MNT_LOCAL else str(name.partition(b"\0")[0].decode())


def _on_windows(path: PurePath) -> str | None:
    drive = PureWindowsPath(path).drive
    extended = drive.startswith(("\\\\?\\", "\\\\.\\"))
    unc = drive[4:].upper().startswith("UNC") if extended else drive.startswith("\\\\")
    kernel = getattr(ctypes, "windll").kernel32  # noqa: B009
    return "a share" if unc or kernel.GetDriveTypeW(f"{drive}\\") == _DRIVE_REMOTE else None
