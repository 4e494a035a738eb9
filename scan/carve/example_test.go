package carve_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"slices"

	"github.com/sigscan/sigscan/scan"
	"github.com/sigscan/sigscan/scan/carve"
	"github.com/sigscan/sigscan/signatures/catalog"
)

func Example() {
	dir, err := os.MkdirTemp("", "carved")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	carver, err := carve.New(dir, carve.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer carver.Close()

	formats, err := catalog.Select("jpeg")
	if err != nil {
		log.Fatal(err)
	}
	s, err := scan.New(nil, scan.Options{Formats: formats})
	if err != nil {
		log.Fatal(err)
	}
	var input *scan.Input
	job := scan.Job{
		Path:  "../../testdata/sample.img",
		Begin: func(in *scan.Input) error { input = in; return nil },
		Hits: func(hits []scan.Hit) error {
			for _, hit := range hits {
				entry, err := carver.Carve(input, input.Source().Size(), hit)
				if err != nil {
					return err
				}
				fmt.Println(entry.File)
			}
			return nil
		},
	}
	if err := s.Run(context.Background(), slices.Values([]scan.Job{job})); err != nil {
		log.Fatal(err)
	}
	// Output: sample.img_0000000052224.jpg
}
