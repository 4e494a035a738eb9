#!/bin/bash
# Makes the fixtures in this folder. Debian packages:
# wireshark-common mktorrent
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

for size in 60 90 300; do head -c $size /dev/zero | tr '\0' p | od -Ax -tx1 -v; done >"$work/packets"
text2pcap -q -F pcap -u 1000,2000 "$work/packets" udp.pcap
editcap -F nsecpcap udp.pcap nanosecond.pcap
editcap -F modpcap udp.pcap extended.pcap
editcap -F pcapng udp.pcap udp.pcapng
editcap -F snoop udp.pcap udp.snoop
editcap -F netmon1 udp.pcap netmon1.cap
editcap -F netmon2 udp.pcap netmon2.cap
text2pcap -q -F pcap -l 201 "$work/packets" "$work/hci.pcap"
editcap -F btsnoop "$work/hci.pcap" hci.btsnoop

seq 100000 >"$work/numbers.txt"
rm -f numbers.torrent
mktorrent -d -l 15 -a http://tracker.example/announce -o numbers.torrent "$work/numbers.txt" >/dev/null
