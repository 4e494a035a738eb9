package diskimage

import (
	"math"
	"testing"

	"github.com/sigscan/sigscan/signatures/catalog/internal/formattest"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header/headertest"
)

func fixtures() []formattest.Fixture {
	return []formattest.Fixture{
		{Gzipped: "disk.E01.gz", Want: "ewf", Detail: "segment 1, 1 MiB disk"},
		{Gzipped: "v3.qcow2.gz", Want: "qcow2", Detail: "version 3, 1 MiB disk"},
		{Gzipped: "v2.qcow2.gz", Want: "qcow2", Detail: "version 2, 1 MiB disk"},
		{Gzipped: "empty.qcow2.gz", Want: "qcow2", Detail: "version 3, 1 GiB disk"},
		{Gzipped: "sparse.vmdk.gz", Want: "vmdk", Detail: "1 MiB disk"},
		{Gzipped: "stream.vmdk.gz", Want: "vmdk", Detail: "1 MiB disk, compressed", CutUnseen: true},
		{Name: "vmdk with a footer", Data: footedVMDK(), Want: "vmdk", Detail: "1 MiB disk, compressed"},
		{Gzipped: "dynamic.vhd.gz", Want: "vhd", Detail: "dynamic, 1 MiB disk"},
		{File: "fixed-footer.vhd", Want: "vhd", Detail: "footer of a fixed 1 MiB disk"},
		{Gzipped: "dynamic.vhdx.gz", Want: "vhdx", Detail: "1 MiB disk"},
		{Gzipped: "dynamic.vdi.gz", Want: "vdi", Detail: "dynamic, 1 MiB disk"},
		{Data: dmgTrailer(), Want: "dmg", Detail: "1 MiB disk, after 5000 bytes of image", CutUnseen: true},
	}
}

func TestFormats(t *testing.T) { formattest.Run(t, Formats(), fixtures()) }
func FuzzFormats(f *testing.F) { formattest.Fuzz(f, Formats(), fixtures()) }

func TestDamage(t *testing.T) {
	evidence := headertest.File(t, "disk.E01.gz")
	headertest.Expect(t, Formats(), "last section", headertest.Flip(evidence, len(evidence)-10), "ewf damaged")
	headertest.Expect(t, Formats(), "footer", headertest.Flip(headertest.File(t, "fixed-footer.vhd"), 70), "vhd damaged")
}

// footedVMDK is a stream as VMware writes it, with the directory after the grains.
func footedVMDK() []byte {
	r := headertest.LE(8 * sector)
	for _, at := range []int{0, 6 * sector} {
		r.Text(at, vmdkMagic).U32(at+4, 3, 0x30001).U64(at+12, 2048, 128).U32(at+44, 512).U64(at+56, math.MaxUint64, 1)
	}
	r.U32(sector+8, 600)
	r.U64(3*sector, 1).U32(3*sector+12, 2)
	return r.U64(5*sector, 1).U32(5*sector+12, footerMarker).U64(6*sector+56, 4).Bytes
}

func dmgTrailer() []byte {
	return headertest.BE(sector).Text(0, "koly").U32(4, 4, sector, 1).U64(32, 4000).U64(216, 4000, 1000).U64(492, 2048).Bytes
}
