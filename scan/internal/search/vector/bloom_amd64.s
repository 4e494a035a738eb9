//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "loop_amd64.h"

// Both kernels take a block as four phases. In phase p, each 32-bit lane has the
// window at byte p of the lane. Bloom.portable is the same filter in Go.

// FOLD512 leaves Bloom.fold of a phase's windows in Z0. Z6 is the block, Z7 is
// four bytes further on, and Z8 eight.
#define FOLD512(phase) \
	VPSHRDD    $(8*phase), Z7, Z6, Z0; \
	VPSHRDD    $(8*phase), Z8, Z7, Z2; \
	VPANDD     Z16, Z0, Z0; \
	VPTERNLOGD $0x78, Z2, Z17, Z0 // xor of and

// GATHER512 leaves Bloom.word of each anchor in Z1.
#define GATHER512(anchor) \
	VPMULLD    Z19, anchor, Z2; \
	VPSRLVD    Z21, Z2, Z2; \
	KXNORW     K0, K0, K1; \
	VPXORD     Z1, Z1, Z1; \
	VPGATHERDD (R11)(Z2*4), K1, Z1

#define ANCHOR512(phase) \
	VPSHRDD $(8*phase), Z7, Z6, Z2; \
	VPANDD  Z18, Z2, Z2; \
	GATHER512(Z2)

// TEST512 shifts into each lane of Z5 a byte whose low bit says that Z1 has all
// the windowBits of Z0.
#define TEST512 \
	VPMULLD    Z20, Z0, Z0; \
	VPSRLD     $27, Z0, Z2; \
	VPSRLD     $22, Z0, Z3; \
	VPSRLD     $17, Z0, Z4; \
	VPRORVD    Z2, Z1, Z2; \
	VPRORVD    Z3, Z1, Z3; \
	VPRORVD    Z4, Z1, Z4; \
	VPTERNLOGD $0x80, Z4, Z3, Z2; \
	VPSHRDD    $8, Z2, Z5, Z5

// func bloomAVX512(b *Bloom, data *byte, blocks int, out *uint32, want int) (done, found int)
TEXT ·bloomAVX512(SB), NOSPLIT, $0-56
	MOVQ b+0(FP), R10
	BEGIN
	MOVQ         Bloom_table(R10), R11
	MOVQ         Bloom_stride(R10), R12
	VPBROADCASTD Bloom_low(R10), Z16
	VPBROADCASTD Bloom_high(R10), Z17
	VPBROADCASTD Bloom_anchorMask(R10), Z18
	MOVL         $const_anchorMultiplier, AX
	VPBROADCASTD AX, Z19
	MOVL         $const_windowMultiplier, AX
	VPBROADCASTD AX, Z20
	VPBROADCASTD Bloom_shift(R10), Z21
	MOVL         $1, AX
	VPBROADCASTB AX, Z22

loop:
	LOAD_UNLESS_RUN
	CMPQ         R12, $2
	JA           stride4
	JE           stride2

	FOLD512(0)
	GATHER512(Z0)
	TEST512
	FOLD512(1)
	GATHER512(Z0)
	TEST512
	FOLD512(2)
	GATHER512(Z0)
	TEST512
	FOLD512(3)
	GATHER512(Z0)
	TEST512
	JMP tested

stride2:
	ANCHOR512(1)
	FOLD512(0)
	TEST512
	FOLD512(1)
	TEST512
	ANCHOR512(3)
	JMP secondHalf

stride4:
	ANCHOR512(3)
	FOLD512(0)
	TEST512
	FOLD512(1)
	TEST512

secondHalf:
	FOLD512(2)
	TEST512
	FOLD512(3)
	TEST512

tested:
	VPTESTMB Z22, Z5, K2
	STORE_DENSE
	LOOP_OR_RETURN

// FOLD256 leaves Bloom.fold of a phase's windows in Y0.
#define FOLD256(phase) \
	VPAND (phase)(SI)(DX*1), Y8, Y0; \
	VPAND (phase+4)(SI)(DX*1), Y9, Y2; \
	VPXOR Y2, Y0, Y0

// GATHER256 leaves Bloom.word of each anchor in Y1.
#define GATHER256(anchor) \
	VPMULLD    Y11, anchor, Y2; \
	VPSRLVD    Y13, Y2, Y2; \
	VPCMPEQD   Y3, Y3, Y3; \
	VPXOR      Y1, Y1, Y1; \
	VPGATHERDD Y3, (R11)(Y2*4), Y1

#define ANCHOR256(phase) \
	VPAND (phase)(SI)(DX*1), Y10, Y2; \
	GATHER256(Y2)

// TEST256 shifts into each lane of Y5 a byte whose high bit says that Y1 has all
// the windowBits of Y0.
#define TEST256 \
	VPMULLD Y12, Y0, Y0; \
	VPSRLD  $27, Y0, Y2; \
	VPSRLD  $22, Y0, Y3; \
	VPSRLD  $17, Y0, Y4; \
	VPAND   Y7, Y3, Y3; \
	VPAND   Y7, Y4, Y4; \
	VPSRLVD Y2, Y1, Y2; \
	VPSRLVD Y3, Y1, Y3; \
	VPSRLVD Y4, Y1, Y4; \
	VPAND   Y3, Y2, Y2; \
	VPAND   Y4, Y2, Y2; \
	VPSLLD  $31, Y2, Y2; \
	VPSRLD  $8, Y5, Y5; \
	VPOR    Y2, Y5, Y5

// STRIDE1, STRIDE2 and STRIDE4 leave in bits which of 32 offsets pass.
#define STRIDE1(half, bits) \
	FOLD256(half+0); GATHER256(Y0); TEST256; \
	FOLD256(half+1); GATHER256(Y0); TEST256; \
	FOLD256(half+2); GATHER256(Y0); TEST256; \
	FOLD256(half+3); GATHER256(Y0); TEST256; \
	VPMOVMSKB Y5, bits

#define STRIDE2(half, bits) \
	ANCHOR256(half+1); \
	FOLD256(half+0); TEST256; \
	FOLD256(half+1); TEST256; \
	ANCHOR256(half+3); \
	FOLD256(half+2); TEST256; \
	FOLD256(half+3); TEST256; \
	VPMOVMSKB Y5, bits

#define STRIDE4(half, bits) \
	ANCHOR256(half+3); \
	FOLD256(half+0); TEST256; \
	FOLD256(half+1); TEST256; \
	FOLD256(half+2); TEST256; \
	FOLD256(half+3); TEST256; \
	VPMOVMSKB Y5, bits

#define SPREAD(constant, x, y) \
	MOVL         constant, AX; \
	VMOVD        AX, x; \
	VPBROADCASTD x, y

// func bloomAVX2(b *Bloom, data *byte, blocks int, out *uint32, want int) (done, found int)
TEXT ·bloomAVX2(SB), NOSPLIT, $0-56
	MOVQ b+0(FP), R10
	BEGIN
	MOVQ         Bloom_table(R10), R11
	MOVQ         Bloom_stride(R10), R12
	VPBROADCASTD Bloom_low(R10), Y8
	VPBROADCASTD Bloom_high(R10), Y9
	VPBROADCASTD Bloom_anchorMask(R10), Y10
	VPBROADCASTD Bloom_shift(R10), Y13
	SPREAD($const_anchorMultiplier, X11, Y11)
	SPREAD($const_windowMultiplier, X12, Y12)
	SPREAD($31, X7, Y7)

loop:
	VPBROADCASTB (SI)(DX*1), Y0
	VPXOR        (SI)(DX*1), Y0, Y1
	VPXOR        32(SI)(DX*1), Y0, Y2
	VPXOR        40(SI)(DX*1), Y0, Y5
	VPOR         Y1, Y2, Y2
	VPOR         Y2, Y5, Y5
	VPTEST       Y5, Y5
	JZ           next                  // a run of one byte
	CMPQ         R12, $2
	JA           stride4
	JE           stride2
	STRIDE1(0, AX)
	STRIDE1(32, R9)
	JMP          tested

stride2:
	STRIDE2(0, AX)
	STRIDE2(32, R9)
	JMP tested

stride4:
	STRIDE4(0, AX)
	STRIDE4(32, R9)

tested:
	SHLQ $32, R9
	ORQ  R9, AX
	STORE_ONE
	STORE_ONE
	STORE_ONE
	JNZ  many
	LOOP_OR_RETURN
