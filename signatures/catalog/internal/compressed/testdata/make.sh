#!/bin/sh
# Makes the fixtures. Needs gzip, bzip2, xz-utils, zstd, lz4, lzip, lzop,
# ncompress and mscompress.
set -eu
cd "$(dirname "$0")"
out=$PWD
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cd "$scratch"
seq 1000 >numbers.txt
yes 'the same line again' | head -c 250000 >lines.txt
touch -d 2020-01-01T00:00:00Z numbers.txt

gzip -c numbers.txt >"$out/named.gz"
gzip </dev/null >"$out/empty.gz"
for level in 1 6 9; do gzip -n -$level <numbers.txt; done >"$out/members.gz"
bzip2 <numbers.txt >"$out/plain.bz2"
bzip2 -1 <lines.txt >"$out/blocks.bz2"
bzip2 </dev/null >"$out/empty.bz2"
xz <numbers.txt >"$out/plain.xz"
xz -T2 --block-size=1500 --check=sha256 <numbers.txt >"$out/blocks.xz"
xz </dev/null >"$out/empty.xz"
zstd -c numbers.txt >"$out/plain.zst"
cat numbers.txt | zstd --no-check >"$out/streamed.zst"
pzstd -q -c numbers.txt >"$out/parallel.zst"
head -c 3000000 /dev/zero | zstd >"$out/zeros.zst"
head -c 120000 /dev/zero | zstd >"$out/block.zst"
lz4 -c numbers.txt >"$out/plain.lz4"
lz4 -c -B4 -BD -BX --content-size lines.txt >"$out/linked.lz4"
cat numbers.txt numbers.txt | lz4 -l >"$out/legacy.lz4"
lzip <numbers.txt >"$out/plain.lz"
lzop -c numbers.txt >"$out/plain.lzo"
xz --format=lzma <numbers.txt >"$out/plain.lzma"
seq 3000 | xz --format=lzma >"$out/long.lzma"
compress <numbers.txt >"$out/plain.Z"
mscompress numbers.txt
cp numbers.txt_ "$out/plain.tx_"
xz --x86 --lzma2 --check=crc32 <numbers.txt >"$out/filtered.xz"
lz4 -c -BX --no-frame-crc numbers.txt >"$out/blocksums.lz4"
for n in 3 4 5 255 256 259 260 1000; do head -c $n /dev/zero && echo $n; done | bzip2 >"$out/runs.bz2"
