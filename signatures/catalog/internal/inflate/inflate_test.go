package inflate

import (
	"bytes"
	"compress/flate"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/testdata/testkit"
)

func deflate(t testing.TB, level int, plain []byte) []byte {
	var packed bytes.Buffer
	w, err := flate.NewWriter(&packed, level)
	testkit.Must(t, err)
	_, err = w.Write(plain)
	testkit.Must(t, err)
	testkit.Must(t, w.Close())
	return packed.Bytes()
}

// mixture has skewed literals, for long codes, and matches at every distance.
func mixture(random *rand.Rand, n int) (b []byte) {
	for len(b) < n {
		switch random.IntN(40) {
		case 0:
			for range random.IntN(300) {
				b = append(b, byte(random.Uint32()))
			}
		case 1, 2, 3:
			distance := 1 + random.IntN(1<<random.IntN(16))
			for i := random.IntN(1 << random.IntN(10)); i > 0 && distance <= len(b); i-- {
				b = append(b, b[len(b)-distance])
			}
		default:
			b = append(b, byte(random.ExpFloat64()*8))
		}
	}
	return b
}

func follow(b []byte) (Result, bool) {
	// The mark lies past the data, so that nothing ends the stretch early.
	source := format.Over(b, 0).Stretch(int64(len(b)), 0, 1<<40)
	return Follow(&source), source.Ended()
}

func agreeWithFlate(t *testing.T, b []byte) {
	t.Helper()
	rest, sum := bytes.NewReader(b), crc32.NewIEEE()
	size, err := io.Copy(sum, flate.NewReader(rest))
	want := Result{Whole: true, End: int64(len(b) - rest.Len()), Size: size, CRC: sum.Sum32(), Summed: true}
	got, _ := follow(b)
	if err == nil && got != want && size < freeOutput || err != nil && err != io.ErrUnexpectedEOF && got.Whole {
		t.Fatalf("got %+v, want %+v, error %v", got, want, err)
	}
}

func TestAgreesWithFlate(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 60 {
		packed := deflate(t, []int{flate.HuffmanOnly, 0, 1, 6}[round%4], mixture(random, random.IntN(1<<(round%20))))
		agreeWithFlate(t, packed)
		agreeWithFlate(t, append(packed, "and what follows"...))
		if got, ended := follow(packed[:len(packed)-1]); got.Whole || !ended {
			t.Fatalf("cut short: %+v, ended %v", got, ended)
		}
		packed[random.IntN(len(packed))] ^= 1 << random.IntN(8)
		agreeWithFlate(t, packed)
	}
}

func TestBombIsMeasuredWithoutOutput(t *testing.T) {
	packed := deflate(t, 2, make([]byte, freeOutput+1<<20))
	got, _ := follow(packed)
	if !got.Whole || got.Summed || got.End != int64(len(packed)) || got.Size != freeOutput+1<<20 {
		t.Errorf("got %+v for %d bytes", got, len(packed))
	}
}

func TestWipedSpaceEndsAStream(t *testing.T) {
	packed := deflate(t, flate.HuffmanOnly, mixture(rand.New(rand.NewPCG(1, 2)), 9000))[:2000]
	got, ended := follow(append(packed, make([]byte, 2*longestFill)...))
	if got.Whole || ended || got.End > 8<<10 {
		t.Errorf("got %+v, ended %v", got, ended)
	}
}

func FuzzFollow(f *testing.F) {
	f.Add(deflate(f, 6, mixture(rand.New(rand.NewPCG(1, 2)), 900)))
	f.Add(deflate(f, 6, []byte("short short short")))
	f.Fuzz(agreeWithFlate)
}

func BenchmarkFollow(b *testing.B) {
	plain := mixture(rand.New(rand.NewPCG(1, 2)), 4<<20)
	packed := deflate(b, 6, plain)
	b.SetBytes(int64(len(plain)))
	for b.Loop() {
		follow(packed)
	}
}
