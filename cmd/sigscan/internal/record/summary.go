// Package record holds what a run leaves on disk besides its hits: the summary
// for the case notes, and the state that lets a killed run go on.
package record

import "time"

// SummaryVersion is the version of the summary's layout. A new field does not
// raise it; a changed meaning does.
const SummaryVersion = 1

// A Summary is the record of one run.
type Summary struct {
	Version        int       `json:"version"`
	Program        string    `json:"program"`
	ProgramVersion string    `json:"program_version"`
	Command        []string  `json:"command"`
	Started        time.Time `json:"started"`
	Finished       time.Time `json:"finished"`
	ExitStatus     int       `json:"exit_status"`
	// Complete is true when every byte that was asked for was searched.
	Complete    bool `json:"complete"`
	Interrupted bool `json:"interrupted"`
	// Signatures counts the signatures and catalog formats searched for, and
	// SignaturesSHA256 is a digest of them.
	Signatures       int              `json:"signatures"`
	SignaturesSHA256 string           `json:"signatures_sha256"`
	Hits             int64            `json:"hits"`
	HitsBySignature  map[string]int64 `json:"hits_by_signature"`
	Inputs           []Input          `json:"inputs"`
}

// An Input is the record of one file, device or stream.
type Input struct {
	Path string `json:"path"`
	// PathBase64 is set when the path is not UTF-8.
	PathBase64 []byte `json:"path_base64,omitempty"`
	// Size is that of the contained disk when there is a Container. It is nil
	// when the input did not open, or is a stream that was not read to its end.
	Size      *int64 `json:"size"`
	Container string `json:"container,omitempty"`
	// Files lists a container's segments and backing files, when it has several.
	Files []string `json:"files,omitempty"`
	Hits  int64    `json:"hits"`
	// Hashes and StoredHashes map "md5", "sha1" and "sha256" to hex digits.
	Hashes       map[string]string `json:"hashes,omitempty"`
	StoredHashes map[string]string `json:"stored_hashes,omitempty"`
	NotSearched  []Range           `json:"not_searched"`
	// Errors holds every other fault, such as a failed open or a hash mismatch.
	Errors []string `json:"errors,omitempty"`
	// Notices holds the warnings, such as that a file system could not be read.
	Notices []string `json:"notices,omitempty"`
}

// A Range is a stretch of an input that was not searched.
type Range struct {
	Offset int64 `json:"offset"`
	// Length is nil when the range runs to the unknown end of a stream.
	Length *int64 `json:"length"`
	Cause  string `json:"cause"`
}

// AddNotSearched notes a range, whose length is -1 if it is unknown. A resumed
// run meets the damage after its checkpoint again, so ranges that touch are joined.
func (in *Input) AddNotSearched(offset, length int64, cause string) {
	added := Range{Offset: offset, Cause: cause}
	if length >= 0 {
		added.Length = &length
	}
	if n := len(in.NotSearched); n > 0 {
		last := &in.NotSearched[n-1]
		if last.Cause == cause && last.Length != nil && length >= 0 && last.Offset <= offset && offset <= last.Offset+*last.Length {
			*last.Length = max(*last.Length, offset+length-last.Offset)
			return
		}
	}
	in.NotSearched = append(in.NotSearched, added)
}
