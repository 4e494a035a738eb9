#!/bin/bash
# Makes the fixtures in this folder. Debian packages:
# libplist-utils ntfs-3g sleuthkit util-linux libc-bin llvm systemd-journal-remote python3 libwim15
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

exec >/dev/null
pack() { gzip -9n <"$work/$1" >"$1.gz"; }

python3 - <<'PY'
import datetime, plistlib
def write(name, value, fmt=plistlib.FMT_BINARY):
    open(name, "wb").write(plistlib.dumps(value, fmt=fmt))
settings = {"name": "caf\u00e9", "on": True, "off": False, "size": 70000, "ratio": 0.5, "when": datetime.datetime(2020, 1, 2)}
write("settings.xml", settings, plistlib.FMT_XML)
write("nested.plist", {"inner": plistlib.dumps(settings, fmt=plistlib.FMT_BINARY), "numbers": list(range(300))})
write("text.plist", "only a string")
PY
plistutil -i settings.xml -o settings.plist && rm settings.xml

truncate -s 2M "$work/ntfs" && mkntfs -qFf "$work/ntfs" 2>&1
echo hello >"$work/hello" && ntfscp -q "$work/ntfs" "$work/hello" hello.txt
icat "$work/ntfs" 0 >"$work/mft" && dd if="$work/mft" of=hello.mft bs=1K skip=64 count=1 status=none
icat "$work/ntfs" 5-160 >"$work/root.indx" && pack root.indx

truncate -s 40K "$work/area.swap" && chmod 600 "$work/area.swap" && mkswap -q -L scratch "$work/area.swap" && pack area.swap
printf 'Rule R 2000 max - Apr 1 2:00 1:00 D\nRule R 2000 max - Oct 1 2:00 0 S\nZone zone.tzif 1:00 R T%%sT\n' | zic -b fat -d . -

yaml2obj -o process.dmp <<'YAML'
--- !minidump
Streams:
  - {Type: SystemInfo, Processor Arch: AMD64, Platform ID: Win32NT, CSD Version: SP1,
     CPU: {Vendor ID: GenuineIntel, Version Info: 0, Feature Info: 0}}
  - Type: ModuleList
    Modules: [{Base of Image: 0x1000, Size of Image: 0x1000, Module Name: test.exe, CodeView Record: '52534453'}]
  - Type: MemoryList
    Memory Ranges: [{Start of Memory Range: 0x2000, Content: '00112233445566778899AABBCCDDEEFF'}]
YAML

printf '__REALTIME_TIMESTAMP=1600000000000000\n__MONOTONIC_TIMESTAMP=1\n_BOOT_ID=%032d\nMESSAGE=hello\n\n' 1 |
	"${JOURNAL_REMOTE:-/lib/systemd/systemd-journal-remote}" -o "$work/remote.journal" - 2>&1
# The header records the machine's ID, and the first 4 KiB of the file are enough.
dd if=/dev/zero of="$work/remote.journal" bs=1 seek=40 count=32 conv=notrunc status=none
truncate -s 4K "$work/remote.journal" && pack remote.journal

# A prefetch file laid out from its description, and compressed by wimlib.
python3 - <<'PY'
import ctypes, struct
names = "".join(f"\\VOLUME{{1}}\\WINDOWS\\SYSTEM32\\LIBRARY{i}.DLL\0" for i in range(40)).encode("utf-16le")
path = "\\VOLUME{1}\0".encode("utf-16le")
volumes = struct.pack("<II", 96, 10).ljust(96, b"\0") + path + bytes(602)
size = 0x130 + len(names) + len(volumes)
plain = struct.pack("<I4sII60sII", 30, b"SCCA", 17, size, "CMD.EXE".encode("utf-16le"), 0x4A81B364, 0)
plain += struct.pack("<9I", 0x130, 0, 0x130, 0, 0x130, len(names), 0x130 + len(names), 1, len(volumes))
plain = (plain.ljust(208, b"\0") + struct.pack("<I", 7)).ljust(0x130, b"\0") + names + volumes
open("plain.pf", "wb").write(plain)
wimlib, compressor, packed = ctypes.CDLL("libwim.so.15"), ctypes.c_void_p(), ctypes.create_string_buffer(size)
wimlib.wimlib_create_compressor(1, ctypes.c_size_t(65536), 50, ctypes.byref(compressor))
n = wimlib.wimlib_compress(plain, ctypes.c_size_t(size), packed, ctypes.c_size_t(size), compressor)
open("packed.pf", "wb").write(b"MAM\x04" + struct.pack("<I", size) + packed.raw[:n])
PY
