package scan_test

import (
	"context"
	"fmt"
	"log"
	"slices"
	"strings"

	"github.com/sigscan/sigscan/scan"
	"github.com/sigscan/sigscan/signatures"
	"github.com/sigscan/sigscan/signatures/catalog"
)

func Example() {
	sig, err := signatures.Parse("png", "89 50 4E 47 0D 0A 1A 0A")
	if err != nil {
		log.Fatal(err)
	}
	s, err := scan.New([]signatures.Signature{sig}, scan.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for hit, err := range s.File(context.Background(), "../testdata/sample.img") {
		if err != nil {
			log.Print(err) // these bytes were not searched, and the scan goes on
			continue
		}
		fmt.Println(hit.Offset, hit.Signature)
	}
	// Output:
	// 54272 png
	// 57856 png
}

func Example_catalog() {
	formats, err := catalog.Select("image")
	if err != nil {
		log.Fatal(err)
	}
	s, err := scan.New(nil, scan.Options{Formats: formats, Locate: true})
	if err != nil {
		log.Fatal(err)
	}
	for hit, err := range s.File(context.Background(), "../testdata/sample.img") {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(hit.Signature, hit.Object.Status, hit.Location.State, hit.Location.File)
	}
	// Output:
	// jpeg valid allocated photos/harbour.jpg
	// png valid allocated photos/map.png
	// gif valid allocated backup.zip
	// png valid deleted photos/secret route.png
}

func ExampleScanner_Reader() {
	sig, err := signatures.Text("", "key", signatures.TextOptions{IgnoreCase: true})
	if err != nil {
		log.Fatal(err)
	}
	s, err := scan.New([]signatures.Signature{sig}, scan.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for hit, err := range s.Reader(context.Background(), "message", strings.NewReader("Key under the keyboard")) {
		fmt.Println(hit.Path, hit.Offset, err)
	}
	// Output:
	// message 0 <nil>
	// message 14 <nil>
}

func ExampleScanner_Run() {
	s, err := scan.New(nil, scan.Options{Formats: catalog.Formats()})
	if err != nil {
		log.Fatal(err)
	}
	var jobs []scan.Job
	for _, path := range []string{"../testdata/sample.img", "../go.mod"} {
		jobs = append(jobs, scan.Job{Path: path, End: func(r scan.Result) error {
			fmt.Println(path, r.Hits)
			return nil
		}})
	}
	if err := s.Run(context.Background(), slices.Values(jobs)); err != nil {
		log.Fatal(err)
	}
	// Output:
	// ../testdata/sample.img 8
	// ../go.mod 0
}
