package network

import (
	"slices"
	"testing"

	"github.com/sigscan/sigscan/signatures/catalog/internal/formattest"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header/headertest"
)

func fixtures() []formattest.Fixture {
	const three = "Ethernet, 3 packets"
	return []formattest.Fixture{
		{File: "udp.pcap", Want: "pcap", Detail: three},
		{File: "nanosecond.pcap", Want: "pcap", Detail: three},
		{File: "extended.pcap", Want: "pcap", Detail: three},
		{Name: "big-endian", Data: bigEndianPcap(1e9, 1e9+1), Want: "pcap", Detail: "raw IP, 2 packets"},
		{Name: "clock set", Data: bigEndianPcap(5, 1e9, 1e9+1), Want: "pcap", Detail: "raw IP, 3 packets"},
		{File: "udp.pcapng", Want: "pcapng", Detail: three},
		{File: "udp.snoop", Want: "snoop", Detail: "3 packets"},
		{File: "hci.btsnoop", Want: "btsnoop", Detail: "3 packets"},
		{File: "netmon1.cap", Want: "netmon", Detail: "version 1.1, 3 packets"},
		{File: "netmon2.cap", Want: "netmon", Detail: "version 2.0, 3 packets"},
		{File: "numbers.torrent", Want: "torrent", Detail: "numbers.txt"},
	}
}

func TestFormats(t *testing.T) { formattest.Run(t, Formats(), fixtures()) }
func FuzzFormats(f *testing.F) { formattest.Fuzz(f, Formats(), fixtures()) }

func TestLookalikes(t *testing.T) {
	headertest.Expect(t, Formats(), "a header in a program", slices.Concat([]byte{1}, bigEndianPcap(), make([]byte, 64)))
	headertest.Expect(t, Formats(), "an empty capture", bigEndianPcap(), "pcap valid")
	headertest.Expect(t, Formats(), "other bencoded data", []byte("d7:comment5:hello4:name1:xe"))
	capture := headertest.File(t, "udp.pcapng")
	headertest.Expect(t, Formats(), "a broken block", headertest.Flip(capture, len(capture)-2), "pcapng damaged")
}

func bigEndianPcap(times ...uint64) []byte {
	b := headertest.BE(24).U32(0, 0xA1B2C3D4, 2<<16|4, 0, 0, 65535, 101).Bytes
	for _, seconds := range times {
		b = append(b, headertest.BE(16+60).U32(0, seconds, 0, 60, 60).Bytes...)
	}
	return b
}
