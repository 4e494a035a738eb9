package network

import (
	"bytes"
	"strconv"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var torrentFormat = format.Format{
	Info: format.Info{
		Name: "torrent", Group: format.Network, Description: "BitTorrent metainfo", MIME: "application/x-bittorrent",
		Extensions: []string{"torrent"},
	},
	// Keys are sorted, so the first is announce, announce-list, comment,
	// created by, creation date or info.
	Magics: []format.Magic{
		{Hex: "64 38 3A 61 6E 6E 6F 75 6E 63 65 3?"},
		{Hex: "64 31 33 3A 61 6E 6E 6F 75 6E 63 65 2D 6C 69 73 74 6C"},
		{Hex: "64 37 3A 63 6F 6D 6D 65 6E 74 3?"},
		{Hex: "64 31 (30|33) 3A 63 72 65 61 74"},
		{Hex: "64 34 3A 69 6E 66 6F 64 3?"},
	},
	Check: checkTorrent,
}

// deepestBencode allows for the directory tree of a version 2 torrent.
const deepestBencode = 64

func checkTorrent(in *format.Input) format.Object {
	var at, depth int64
	var name, previous []byte
	// The piece length tells a torrent from other bencoded data, and comes once.
	var isTorrent bool
	for {
		token := in.Peek(at, 24)
		text, size := bencodeToken(token)
		if size == 0 || depth > deepestBencode {
			in.Has(at + 24)
			break
		}
		switch token[0] {
		case 'd', 'l':
			depth++
		case 'e':
			depth--
		}
		if at += size; !in.Has(at + text) {
			break
		}
		current := in.Peek(at, int(min(text, 128)))
		if depth == 2 && name == nil && string(previous) == "name" {
			name = current
		}
		if string(current) == "piece length" {
			if isTorrent || depth != 2 {
				break
			}
			isTorrent = true
		}
		if at, previous = at+text, current; depth == 0 {
			break
		}
	}
	switch {
	case !isTorrent:
		return format.Object{}
	case depth != 0:
		return in.Broken(at, format.Label(name))
	}
	return header.Sound(in, at, format.Label(name))
}

// bencodeToken returns the size of the token that starts b, or 0, and that of
// the text that follows it.
func bencodeToken(b []byte) (text, size int64) {
	if len(b) == 0 {
		return 0, 0
	}
	switch b[0] {
	case 'd', 'l', 'e':
		return 0, 1
	case 'i':
		return 0, int64(bytes.IndexByte(b, 'e') + 1)
	}
	digits, _, found := bytes.Cut(b, []byte{':'})
	n, err := strconv.ParseUint(string(digits), 10, 30)
	if !found || err != nil {
		return 0, 0
	}
	return int64(n), int64(len(digits) + 1)
}
