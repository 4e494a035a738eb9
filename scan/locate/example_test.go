package locate_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/sigscan/sigscan/scan/locate"
)

func Example() {
	packed, err := os.Open("testdata/ntfs.img.gz")
	if err != nil {
		log.Fatal(err)
	}
	defer packed.Close()
	unpacker, err := gzip.NewReader(packed)
	if err != nil {
		log.Fatal(err)
	}
	disk, err := io.ReadAll(unpacker)
	if err != nil {
		log.Fatal(err)
	}

	index, err := locate.Build(context.Background(), bytes.NewReader(disk), int64(len(disk)))
	if err != nil {
		log.Fatal(err)
	}
	hit := bytes.Index(disk, []byte("@@3d846ede+0000004096"))
	at := index.At(int64(hit))
	fmt.Println(at.Filesystem, at.State, at.File, at.FileOffset)
	// Output: ntfs deleted gone.txt 4096
}
