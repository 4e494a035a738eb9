package disk

import "sort"

// A Window is Length bytes of a File from Start. What the file lacks is damage.
type Window struct {
	File          File
	Start, Length int64
}

func (w Window) Size() int64 { return w.Length }

func (w Window) ReadAt(p []byte, off int64) (int, error) {
	n, err := w.File.Read(p, w.Start+off)
	if err != nil {
		return n, Clip(err, w.Length-off-int64(n))
	}
	return n, nil
}

func (w Window) Extent(off int64) (int64, bool) {
	if w.Start+off >= w.File.Size() {
		return w.Length - off, false
	}
	length, hole := w.File.Extent(w.Start + off)
	return min(length, w.Length-off), hole
}

// Joined is disks laid end to end. The zero value is empty.
type Joined struct {
	parts []Disk
	ends  []int64
}

// Append adds a part at the end.
func (j *Joined) Append(part Disk) {
	if part.Size() > 0 {
		j.ends = append(j.ends, j.Size()+part.Size())
		j.parts = append(j.parts, part)
	}
}

func (j *Joined) Size() int64 {
	if len(j.ends) == 0 {
		return 0
	}
	return j.ends[len(j.ends)-1]
}

func (j *Joined) find(off int64) (part Disk, within int64) {
	i := sort.Search(len(j.ends), func(i int) bool { return j.ends[i] > off })
	return j.parts[i], off - (j.ends[i] - j.parts[i].Size())
}

func (j *Joined) ReadAt(p []byte, off int64) (int, error) {
	n := 0
	for n < len(p) {
		part, within := j.find(off + int64(n))
		left := part.Size() - within
		got, err := part.ReadAt(p[n:][:min(int64(len(p)-n), left)], within)
		n += got
		if err != nil {
			return n, Clip(err, left-int64(got))
		}
	}
	return n, nil
}

func (j *Joined) Extent(off int64) (int64, bool) {
	part, within := j.find(off)
	return part.Extent(within)
}
