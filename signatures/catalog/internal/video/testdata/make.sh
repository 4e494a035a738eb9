#!/bin/sh
# Makes the fixtures. Debian packages: ffmpeg mkvtoolnix
set -eu
cd "$(dirname "$0")"

picture="-f lavfi -i testsrc=s=48x32:d=0.4:r=25"
sound="-f lavfi -i sine=d=0.4:r=32000"
exact="-fflags +bitexact -flags +bitexact"
encode() { ffmpeg -v error -y "$@"; }
silent() { encode $picture $exact -pix_fmt yuv420p "$@"; }
film() { encode $picture $sound $exact -pix_fmt yuv420p -b:a 32k "$@"; }

film -c:a mp2 plain.avi
silent -f avi - >piped.avi
film -c:v mpeg4 plain.mp4
film -c:v mpeg4 -movflags faststart faststart.mp4
film -c:v mpeg4 -movflags empty_moov -frag_duration 100000 fragmented.mp4
film -c:v mpeg4 plain.mov
film -c:v mpeg4 -movflags faststart faststart.mov
silent -c:v mpeg4 plain.3gp
encode $sound $exact -b:a 32k plain.m4a
film -c:v mpeg4 -c:a mp2 plain.mkv
mkvmerge -q --deterministic 1 -o merged.mkv plain.mkv
silent -c:v libvpx -cluster_time_limit 100 -f webm - >piped.webm
film plain.mpg
film -f vob plain.vob
film -f vcd vcd.mpg
film plain.ts
film -mpegts_m2ts_mode 1 plain.m2ts
film plain.wmv
encode $sound $exact -b:a 32k plain.wma
film -c:a aac plain.flv
silent plain.rm
silent plain.swf
silent -c:v libvpx plain.ivf
silent -frames 2 plain.mxf
gzip -nf9 plain.mxf
silent -frames 2 -s 15x11 plain.y4m
