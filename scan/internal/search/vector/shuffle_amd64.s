//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "loop_amd64.h"

// ALLOW512 leaves the buckets that allow each window's byte at. Z12 is the block,
// and Z13 is four bytes further on.
#define ALLOW512(at, low, high, buckets) \
	VPSHRDD  $(8*at), Z13, Z12, buckets; \
	VPERMI2B high, low, buckets

// func shuffleAVX512(s *Shuffle, data *byte, blocks int, out *uint32, want int) (done, found int)
TEXT ·shuffleAVX512(SB), NOSPLIT, $0-56
	MOVQ s+0(FP), R10
	BEGIN
	VMOVDQU64 (Shuffle_low7+0)(R10), Z4
	VMOVDQU64 (Shuffle_low7+64)(R10), Z5
	VMOVDQU64 (Shuffle_low7+128)(R10), Z6
	VMOVDQU64 (Shuffle_low7+192)(R10), Z7
	VMOVDQU64 (Shuffle_low7+256)(R10), Z8
	VMOVDQU64 (Shuffle_low7+320)(R10), Z9
	VMOVDQU64 (Shuffle_low7+384)(R10), Z10
	VMOVDQU64 (Shuffle_low7+448)(R10), Z11

loop:
	VMOVDQU64    (SI)(DX*1), Z12
	VPBROADCASTD 64(SI)(DX*1), Z13
	VALIGND      $1, Z12, Z13, Z13
	VMOVDQA64    Z12, Z0
	VPERMI2B     Z5, Z4, Z0
	ALLOW512(1, Z6, Z7, Z1)
	ALLOW512(2, Z8, Z9, Z2)
	ALLOW512(3, Z10, Z11, Z3)
	VPTERNLOGD $0x80, Z2, Z1, Z0 // and
	VPTESTMB   Z3, Z0, K1
	KMOVQ      K1, AX
	STORE_SPARSE
	LOOP_OR_RETURN

// ALLOW256 leaves the buckets that allow each window's byte at.
#define ALLOW256(at, low, high, buckets) \
	VMOVDQU (at)(SI)(DX*1), buckets; \
	VPSRLW  $4, buckets, Y2; \
	VPAND   Y12, buckets, buckets; \
	VPAND   Y12, Y2, Y2; \
	VPSHUFB buckets, low, buckets; \
	VPSHUFB Y2, high, Y2; \
	VPAND   Y2, buckets, buckets

// REFUSE256 leaves in bits which of 32 offsets no bucket allows.
#define REFUSE256(half, bits) \
	ALLOW256(half+0, Y4, Y5, Y0); \
	ALLOW256(half+1, Y6, Y7, Y1); \
	VPAND     Y1, Y0, Y0; \
	ALLOW256(half+2, Y8, Y9, Y1); \
	VPAND     Y1, Y0, Y0; \
	ALLOW256(half+3, Y10, Y11, Y1); \
	VPAND     Y1, Y0, Y0; \
	VPCMPEQB  Y13, Y0, Y0; \
	VPMOVMSKB Y0, bits

// func shuffleAVX2(s *Shuffle, data *byte, blocks int, out *uint32, want int) (done, found int)
TEXT ·shuffleAVX2(SB), NOSPLIT, $0-56
	MOVQ s+0(FP), R10
	BEGIN
	VBROADCASTI128 (Shuffle_nibbles+0)(R10), Y4
	VBROADCASTI128 (Shuffle_nibbles+16)(R10), Y5
	VBROADCASTI128 (Shuffle_nibbles+32)(R10), Y6
	VBROADCASTI128 (Shuffle_nibbles+48)(R10), Y7
	VBROADCASTI128 (Shuffle_nibbles+64)(R10), Y8
	VBROADCASTI128 (Shuffle_nibbles+80)(R10), Y9
	VBROADCASTI128 (Shuffle_nibbles+96)(R10), Y10
	VBROADCASTI128 (Shuffle_nibbles+112)(R10), Y11
	MOVL           $0x0F, AX
	VMOVD          AX, X12
	VPBROADCASTB   X12, Y12
	VPXOR          Y13, Y13, Y13

loop:
	REFUSE256(0, AX)
	REFUSE256(32, R9)
	SHLQ $32, R9
	ORQ  R9, AX
	NOTQ AX
	STORE_SPARSE
	LOOP_OR_RETURN
