package catalog_test

import (
	"fmt"
	"log"

	"github.com/sigscan/sigscan/signatures/catalog"
)

func ExampleSelect() {
	formats, err := catalog.Select("JPG", "png")
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range formats {
		fmt.Println(f.Name, f.MIME, f.Contradicts("holiday.png"))
	}
	// Output:
	// jpeg image/jpeg true
	// png image/png false
}
