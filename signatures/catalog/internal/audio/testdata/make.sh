#!/bin/sh
# Makes the fixtures. Debian packages: ffmpeg sox libsox-fmt-base lame flac
# wavpack abcmidi vorbis-tools
set -eu
cd "$(dirname "$0")"
tmp=$(mktemp -d)
trap 'rm -r "$tmp"' EXIT

short=$tmp/short.wav long=$tmp/long.wav
sox -R -n -r 8000 -b 16 -c 1 "$short" synth 0.1 sine 300-900 gain -6
sox -R -n -r 44100 -b 16 -c 2 "$long" synth 0.6 sine 300-900 sine 500 gain -6
encode() { from=$1 && shift && ffmpeg -v error -y -i "$from" -fflags +bitexact -flags +bitexact "$@"; }

cp "$short" plain.wav
sox "$short" -B rifx.wav
encode "$short" -rf64 always rf64.wav
encode "$short" -f wav - >piped.wav
sox "$short" plain.aiff
sox "$short" plain.aifc
sox "$short" plain.au
encode "$short" plain.voc
sox "$short" sox.voc
encode "$short" -c:a alac plain.caf
sox "$long" -r 8000 -c 1 plain.amr-nb

lame --quiet -V 9 --tt Sweep --add-id3v2 "$long" tagged.mp3
lame --quiet -t -b 64 "$long" bare.mp3
sox -R -n -r 8000 -b 16 -c 1 "$tmp/speech.wav" synth 3 sine 300-900 gain -6
lame --quiet -b 8 "$tmp/speech.wav" narrow.mp3
encode "$long" -b:a 64k plain.mp2
encode "$long" -b:a 64k plain.aac
encode "$long" -t 0.2 -b:a 32k -write_id3v2 1 -write_apetag 1 -metadata title=Sweep tagged.aac
encode "$long" -b:a 64k plain.ac3
encode "$long" -b:a 64k plain.eac3

flac -s -f --no-padding -b 256 "$short" -o plain.flac
encode "$long" -t 0.05 -sample_fmt s32 -frame_size 512 -metadata_header_padding 0 -f flac - >piped.flac
wavpack -q -y -w Title=Sweep --blocksize=256 "$short" -o plain.wv

oggenc -Q -s 1 "$short" -o vorbis.ogg
encode "$long" -b:a 16k -page_duration 100000 -serial_offset 2 plain.opus
flac -s -f --no-padding --ogg --serial-number=3 "$short" -o flac.oga
ffmpeg -v error -y -f lavfi -i testsrc=s=48x32:d=0.3:r=10 -i "$short" -fflags +bitexact -c:v libtheora -c:a libopus theora.ogv

printf 'X:1\nT:Scale\nM:4/4\nL:1/4\nK:C\nV:1\nCDEF|\nV:2\nEFGA|\n' >"$tmp/scale.abc"
abc2midi "$tmp/scale.abc" -o plain.mid >/dev/null
