//go:build !unix

package testkit

import (
	"slices"
	"testing"
)

// Fenced returns a copy of data with no spare capacity. Only on Unix does an
// unreadable page follow it.
func Fenced(_ testing.TB, data []byte) []byte { return slices.Clip(slices.Clone(data)) }
