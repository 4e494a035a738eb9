#!/bin/bash
# Makes the fixtures in this folder. Debian packages:
# qemu-utils ewf-tools
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

seq 2000 >"$work/raw"
truncate -s 1M "$work/raw"
convert() {
	qemu-img convert -f raw -O "${@:2}" "$work/raw" "$work/image"
	gzip -9n <"$work/image" >"$1.gz"
	rm "$work/image"
}
convert v3.qcow2 qcow2 -o cluster_size=4096
convert v2.qcow2 qcow2 -o cluster_size=512,compat=0.10
convert sparse.vmdk vmdk
convert stream.vmdk vmdk -o subformat=streamOptimized
convert dynamic.vhd vpc -o force_size
convert dynamic.vhdx vhdx -o block_size=1M
convert dynamic.vdi vdi
qemu-img convert -f raw -O vpc -o subformat=fixed,force_size "$work/raw" "$work/fixed"
tail -c 512 "$work/fixed" >fixed-footer.vhd
qemu-img create -q -f qcow2 -o cluster_size=4096 "$work/empty" 1G
gzip -9n <"$work/empty" >empty.qcow2.gz

ewfacquire -u -q -c best -f encase6 -t "$work/disk" "$work/raw" >/dev/null
gzip -9n <"$work/disk.E01" >disk.E01.gz
