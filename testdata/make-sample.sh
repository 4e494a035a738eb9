#!/bin/sh
# Makes sample.img, the small disk that the README and the tests scan: an MBR
# and one FAT12 partition with a few files, one of them deleted.
# Needs Debian's fdisk, dosfstools, mtools, imagemagick and python3.
set -eu
export SOURCE_DATE_EPOCH=1700000000 TZ=UTC MTOOLS_SKIP_CHECK=1 PATH="$PATH:/usr/sbin"
image=$(cd "$(dirname "$0")" && pwd)/sample.img
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

convert -size 160x120 gradient:navy-orange -strip harbour.jpg
convert -size 96x64 gradient:white-black -depth 8 -strip map.png
convert -size 32x32 xc:teal -strip logo.gif
printf 'Meet at the harbour at nine. The password is swordfish.\n' >notes.txt
printf 'Password: tangerine\r\n' | iconv -t utf-16le >login.txt
seq 1 500 | gzip -n >ledger.gz
python3 -c '
import zipfile
with zipfile.ZipFile("backup.zip", "w") as z:
    for name in "logo.gif", "notes.txt":
        z.writestr(zipfile.ZipInfo(name, (2023, 11, 14, 0, 0, 0)), open(name, "rb").read())
open("cache.bin", "wb").write(bytes(b ^ 0x5A for b in b"GET http://example.org/beacon"))
'
touch -d "@$SOURCE_DATE_EPOCH" ./*

rm -f "$image"
truncate -s 256K "$image"
printf 'label: dos\nlabel-id: 0x51650001\nstart=64, type=1\n' | sfdisk -q "$image"
mkfs.fat --invariant --offset 64 -s 1 -n SAMPLE "$image" 224 >/dev/null
volume=$image@@32K
mmd -i "$volume" ::photos
mcopy -m -i "$volume" harbour.jpg map.png ::photos
mcopy -m -i "$volume" notes.txt login.txt ledger.gz backup.zip cache.bin ::
mcopy -m -i "$volume" map.png '::photos/secret route.png'
mdel -i "$volume" '::photos/secret route.png'
