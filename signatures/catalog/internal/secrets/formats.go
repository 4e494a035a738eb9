// Package secrets holds the catalog's keys, certificates, key stores and
// encrypted containers. A detail never shows secret material.
package secrets

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats returns the package's formats.
func Formats() []format.Format {
	return []format.Format{
		pemFormat, derFormat, pkcs7Format, pkcs12Format, puttyFormat, ageFormat,
		luksFormat, bitLockerFormat, keePassFormat, javaFormat, keyboxFormat, keychainFormat,
		keytabFormat, ccacheFormat, dpapiFormat,
	}
}
