package database

import (
	"hash/crc64"
	"sync"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var redisFormat = format.Format{
	Info: format.Info{
		Name: "redis-rdb", Group: format.Database, Description: "Redis snapshot", MIME: header.Binary,
		Extensions: []string{"rdb"},
	},
	// From version 7 on, the first field is "redis-ver".
	Magics: []format.Magic{{Hex: "52 45 44 49 53 30 30 3? 3? FA 09 72 65 64 69 73 2D 76 65 72"}},
	Check:  checkRedis,
}

// longestRedisSearch bounds the search for a snapshot's end.
const longestRedisSearch = 64 << 20

var jonesTable = sync.OnceValue(func() *crc64.Table { return crc64.MakeTable(0x95AC9329AC4BC9B5) })

// checkRedis finds the end as the FF that is followed by the checksum of all up
// to it. That holds whatever types of value the server's version has.
func checkRedis(in *format.Input) format.Object {
	const versionAt = 20
	// firstField is "edis-ver" as a number: seen again, it starts another snapshot.
	const firstField = 0x7265762D73696465
	h, ok := header.LE(in, 0, versionAt+16)
	if size := h.U8(versionAt); !ok || !header.Within(size, 5, 15) || !h.Text(versionAt+1, size) {
		return format.Object{}
	}
	detail := "Redis " + h.Label(versionAt+1, h.U8(versionAt))
	table := jonesTable()
	var sum, recent uint64
	var end int64
	var lastIn byte
	found := false
	// The checksum runs eight bytes behind, so that recent holds the stored one.
	in.Each(0, longestRedisSearch, func(piece []byte) bool {
		for _, b := range piece {
			lastIn, recent = byte(recent), recent>>8|uint64(b)<<56
			sum = table[byte(sum)^lastIn] ^ sum>>8
			end++
			if found = lastIn == 0xFF && sum == recent; found || recent == firstField && end > versionAt {
				return false
			}
		}
		return true
	})
	switch {
	case found:
		return header.Sound(in, end, detail)
	case end == longestRedisSearch:
		return header.Sound(in, 0, detail, "end not found")
	}
	return in.Broken(end, detail)
}
