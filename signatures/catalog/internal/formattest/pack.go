package formattest

import "encoding/binary"

// Pack lays strings and fixed-size values end to end, for a fixture that is
// built from its specification. It panics on any other value.
func Pack(order binary.ByteOrder, values ...any) (b []byte) {
	for _, value := range values {
		if text, isText := value.(string); isText {
			value = []byte(text)
		}
		var err error
		if b, err = binary.Append(b, order, value); err != nil {
			panic(err)
		}
	}
	return b
}
