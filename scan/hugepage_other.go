//go:build !linux

package scan

const seesHugePages = false

func isHugePage([]byte) bool { return false }
