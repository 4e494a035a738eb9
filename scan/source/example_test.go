package source_test

import (
	"errors"
	"fmt"
	"io"
	"log"
	"strings"

	"github.com/sigscan/sigscan/scan/source"
)

// Read all of the disk in an image that can be read, and name the rest.
func ExampleOpen() {
	s, err := source.Open("case.E01", source.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer s.Close()

	buf := make([]byte, 1<<20)
	for off := int64(0); off < s.Size(); {
		n, err := s.ReadAt(buf, off)
		fmt.Printf("read %d bytes at %d\n", n, off)
		off += int64(n)
		if damage, ok := errors.AsType[*source.ReadError](err); ok {
			fmt.Println(damage)
			off += damage.Length
		}
	}
}

func ExampleFromReader() {
	const gzipped = "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03\xcb\x48\xcd\xc9\xc9\x07\x00\x86\xa6\x10\x36\x05\x00\x00\x00"
	s, err := source.FromReader("greeting", strings.NewReader(gzipped), source.Options{Decompress: true})
	if err != nil {
		log.Fatal(err)
	}
	defer s.Close()

	content, err := io.ReadAll(s)
	fmt.Println(s.Container(), string(content), err)
	// Output: gzip hello <nil>
}
