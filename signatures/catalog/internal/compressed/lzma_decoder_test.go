package compressed

import (
	"bytes"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/formattest"
	"github.com/sigscan/sigscan/testdata/testkit"
)

// patchwork is noise with copies of its earlier parts, near and far.
func patchwork(seed byte, n int) []byte {
	random, b := rand.New(rand.NewPCG(1, uint64(seed))), formattest.Noise(seed, n)
	for at := 64; at < n; at += random.IntN(9) {
		from := at - 1 - random.IntN(at)>>random.IntN(12)
		for end := min(n, at+random.IntN(300)>>random.IntN(6)); at < end; at, from = at+1, from+1 {
			b[at] = b[from]
		}
	}
	return b
}

func TestLZMAFromAnotherEncoder(t *testing.T) {
	const dictionary = 1 << 16
	for seed := range byte(12) {
		plain := patchwork(seed, 20_000)
		size, properties := int64(len(plain)), lzma.Properties{LC: int(seed % 3), LP: int(seed / 4), PB: int(seed % 5)}
		var bare, framed bytes.Buffer
		// A bare stream has a size, an end mark, or both.
		bareWriter, err := lzma.WriterConfig{
			DictCap: dictionary, SizeInHeader: seed%3 > 0, Size: size * int64(min(seed%3, 1)), EOSMarker: seed%3 < 2,
		}.NewWriter(&bare)
		testkit.Must(t, err)
		framedWriter, err := xz.WriterConfig{DictCap: dictionary, Properties: &properties}.NewWriter(&framed)
		testkit.Must(t, err)
		for packed, w := range map[*bytes.Buffer]io.WriteCloser{&bare: bareWriter, &framed: framedWriter} {
			_, err := w.Write(plain)
			testkit.Must(t, err)
			testkit.Must(t, w.Close())
			hits := formattest.Scan(t, Formats(), slices.Concat(packed.Bytes(), formattest.Noise(0, 99)))
			if want := (format.Object{Status: format.Valid, Length: int64(packed.Len()), Detail: unpacksTo(size)}); len(hits) != 1 || hits[0].Object != want {
				t.Errorf("seed %d: got %v, want %+v", seed, hits, want)
			}
		}
	}
}
