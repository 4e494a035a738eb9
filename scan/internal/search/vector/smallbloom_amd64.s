//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "loop_amd64.h"

#define SPREAD(constant, z) \
	MOVL         constant, AX; \
	VPBROADCASTB AX, z

// FOLD leaves low&b.low ^ high&b.high in folded.
#define FOLD(low, high, folded) \
	VPANDD     Z16, low, folded; \
	VPTERNLOGD $0x78, high, Z17, folded

// MIX leaves from*by ^ x ^ y in to.
#define MIX(from, by, x, y, to) \
	VGF2P8MULB by, from, to; \
	VPTERNLOGD $0x96, x, y, to

// LOOK leaves the bytes at places of a slice in found.
#define LOOK(slice, places, found) \
	VMOVDQU64 (SmallBloom_slices+128*(slice))(R10), found; \
	VPERMT2B  (SmallBloom_slices+128*(slice)+64)(R10), places, found

// ROUND clears the bits of Z5 that a round's slices don't have at Z10 to Z13.
#define ROUND(round) \
	LOOK(4*round+0, Z10, Z0); \
	LOOK(4*round+1, Z11, Z1); \
	LOOK(4*round+2, Z12, Z2); \
	LOOK(4*round+3, Z13, Z3); \
	VPTERNLOGD $0x80, Z1, Z0, Z5; \
	VPTERNLOGD $0x80, Z3, Z2, Z5

#define STIR \
	VPADDB Z11, Z10, Z10; \
	VPADDB Z12, Z11, Z11; \
	VPADDB Z13, Z12, Z12; \
	VPADDB Z10, Z13, Z13

// func smallBloomAVX512(b *SmallBloom, data *byte, blocks int, out *uint32, want int) (done, found int)
TEXT ·smallBloomAVX512(SB), NOSPLIT, $0-56
	MOVQ b+0(FP), R10
	BEGIN
	MOVQ         SmallBloom_rounds(R10), R11
	VPBROADCASTD SmallBloom_low(R10), Z16
	VPBROADCASTD SmallBloom_high(R10), Z17
	SPREAD($const_mixA, Z18)
	SPREAD($const_mixB, Z19)
	SPREAD($const_mixC, Z20)
	MOVQ         $0x8040201008040201, AX
	VPBROADCASTQ AX, Z21

loop:
	LOAD_UNLESS_RUN

	// SmallBloom.hash: x in Z0 to Z3, the places in Z10 to Z13, the bit in Z5.
	FOLD(Z6, Z7, Z0)
	FOLD(Z7, Z8, Z4)
	VPSHRDD    $8, Z4, Z0, Z1
	VPSHRDD    $16, Z4, Z0, Z2
	VPSHRDD    $24, Z4, Z0, Z3
	VGF2P8MULB Z18, Z1, Z4
	VGF2P8MULB Z19, Z2, Z5
	VPXORD     Z0, Z4, Z4
	MIX(Z3, Z20, Z4, Z5, Z10)
	MIX(Z10, Z18, Z1, Z2, Z11)
	MIX(Z11, Z19, Z2, Z3, Z12)
	MIX(Z12, Z20, Z3, Z0, Z13)
	VMOVDQA64  Z10, Z5
	VPTERNLOGD $0x96, Z11, Z12, Z5
	VGF2P8MULB Z18, Z5, Z5
	VPERMB     Z21, Z5, Z5

	ROUND(0)
	CMPQ R11, $2
	JB   tested
	STIR
	ROUND(1)
	JE   tested
	STIR
	ROUND(2)

tested:
	VPTESTMB Z5, Z5, K2
	KMOVQ    K2, AX
	STORE_ONE
	STORE_ONE
	JNZ      many
	LOOP_OR_RETURN
