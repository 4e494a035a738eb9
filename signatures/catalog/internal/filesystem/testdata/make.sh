#!/bin/bash
# Makes the fixtures in this folder. Debian packages:
# fdisk gdisk parted ntfs-3g dosfstools exfatprogs e2fsprogs xfsprogs btrfs-progs f2fs-tools nilfs-tools
# reiserfsprogs jfsutils hfsutils apfsprogs xorriso udftools squashfs-tools util-linux genromfs erofs-utils mtd-utils
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

exec >/dev/null
disk=$work/disk
blank() { rm -f "$disk" && truncate -s "$1" "$disk"; }
keep() { gzip -9n <"$disk" >"$1.gz" && rm "$disk"; }
# Of a file system that cannot be made small, only the start is kept.
keep_start() { truncate -s "${2:-128K}" "$disk" && keep "$1"; }
mkdir "$work/tree"
seq 3000 >"$work/tree/numbers.txt"
echo hello >"$work/tree/hello.txt"

blank 256K && printf '63,100,83\n200,312,7\n' | sfdisk -q "$disk" && keep primary.mbr
blank 256K && printf '63,100,83\n200,312,5\n263,249,83\n' | sfdisk -q "$disk" && keep logical.mbr
blank 128K && sgdisk -a 1 -n 1:40:100 -n 2:101:200 "$disk" && keep two.gpt
blank 256K && printf 'g\nn\n\n\n\nw\n' | fdisk -b 4096 "$disk" && keep wide.gpt
blank 128K && parted -s "$disk" mklabel mac mkpart data 64s 255s 2>&1 && keep two.apm

blank 1100K && mkntfs -qFf -L Evidence "$disk" 2>&1 && keep_start volume.ntfs 32K
blank 160K && mkfs.fat -n FLOPPY "$disk" && keep fat12
blank 16M && mkfs.fat -F 16 -n STICK "$disk" && keep_start fat16
blank 64M && mkfs.fat -F 32 "$disk" && keep_start fat32
blank 8M && mkfs.exfat "$disk" && keep_start volume.exfat
blank 600K && mke2fs -q -t ext2 -b 1024 -g 256 -L old "$disk" && keep volume.ext2
blank 256K && mke2fs -q -t ext4 -b 4096 -O ^has_journal -L root "$disk" && keep volume.ext4
blank 320M && mkfs.xfs -q -L data "$disk" && keep_start volume.xfs 4K
blank 128M && mkfs.btrfs -q -L pool "$disk" && keep_start volume.btrfs
blank 64M && mkfs.f2fs -q -l phone "$disk"
# Both superblocks name the kernel that made them.
for at in 2692 6788; do dd if=/dev/zero of="$disk" bs=1 seek=$at count=512 conv=notrunc status=none; done
keep_start volume.f2fs 12K
blank 160M && mkfs.nilfs2 -q -L log "$disk" && keep_start volume.nilfs2 8K
blank 64M && mkreiserfs -qff -l tails "$disk" 2>&1 && keep_start volume.reiserfs
blank 16M && mkfs.jfs -q -L blue "$disk" && keep_start volume.jfs
blank 800K && HOME=$work hformat -l Classic "$disk" && keep volume.hfs
blank 512M && mkapfs "$disk" && keep_start volume.apfs

xorriso -as mkisofs -quiet -no-pad -V DISC -o "$disk" "$work/tree" 2>&1 && keep disc.iso
# The HFS+ volume of a hybrid disc is the third entry of its Apple partition map.
xorriso -as mkisofs -quiet -no-pad -hfsplus -apm-block-size 512 -o "$work/hybrid" "$work/tree" 2>&1
read -r start size < <(od -An -tu4 --endian=big -j $((3 * 512 + 8)) -N 8 "$work/hybrid")
dd if="$work/hybrid" of="$disk" skip="$start" count="$size" status=none && keep volume.hfsplus
blank 400K && mkudffs -b 512 -l Optical "$disk" && keep volume.udf

mksquashfs "$work/tree" "$disk" -quiet -all-root -comp xz && keep padded.squashfs
mksquashfs "$work/tree" "$disk" -quiet -all-root -nopad && keep bare.squashfs
mkfs.cramfs -n little "$work/tree" "$disk" && keep little.cramfs
mkfs.cramfs -n big -N big -p "$work/tree" "$disk" && keep big.cramfs
genromfs -V rom -d "$work/tree" -f "$disk" && keep volume.romfs
mkfs.erofs --quiet "$disk" "$work/tree" && keep volume.erofs
mkfs.jffs2 -l -e 8KiB -m none -r "$work/tree" -o "$disk" && keep little.jffs2
mkfs.jffs2 -b -e 8KiB -r "$work/tree" -o "$disk" && keep big.jffs2
mkfs.ubifs -m 512 -e 15360 -c 100 -r "$work/tree" -o "$work/ubifs" && cp "$work/ubifs" "$disk" && keep volume.ubifs
printf '[root]\nmode=ubi\nimage=%s\nvol_id=0\nvol_name=root\n' "$work/ubifs" >"$work/ubi.ini"
ubinize -m 512 -p 16KiB -Q 7 -o "$disk" "$work/ubi.ini" && keep flash.ubi
