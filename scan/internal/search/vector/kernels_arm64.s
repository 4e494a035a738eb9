//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// The kernels have no frame, so a fault in mapped data unwinds like one in Go code.
//
//	R1  data    R5  the block's offset    R2  where to stop
//	R3  out     R6  candidates found      R4  candidates wanted
//	V0 to V3    a byte for each offset of the block, not zero if it passed

// BEGIN loads the arguments after the first, which is the filter in R0.
#define BEGIN \
	MOVD data+8(FP), R1; \
	MOVD blocks+16(FP), R2; \
	MOVD out+24(FP), R3; \
	MOVD want+32(FP), R4; \
	LSL  $6, R2; \
	MOVD ZR, R5; \
	MOVD ZR, R6; \
	MOVD $0x8040201008040201, R7; \
	VDUP R7, V31.D2

#define PASS_ALL \
	VMOVI $0xFF, V0.B16; \
	VMOVI $0xFF, V1.B16; \
	VMOVI $0xFF, V2.B16; \
	VMOVI $0xFF, V3.B16

// LOAD reads into V4 to V7 the block's bytes from at further on.
#define LOAD(at) \
	ADD  R5, R1, R7; \
	ADD  at, R7; \
	VLD1 (R7), [V4.B16, V5.B16, V6.B16, V7.B16]

// WEIGH turns each byte that is not zero into its bit of a mask.
#define WEIGH(v) \
	VCMTST v.B16, v.B16, v.B16; \
	VAND   V31.B16, v.B16, v.B16

// STORE_AND_LOOP appends the offsets that passed, and returns when done.
#define STORE_AND_LOOP \
	VORR  V0.B16, V1.B16, V4.B16; \
	VORR  V2.B16, V3.B16, V5.B16; \
	VORR  V4.B16, V5.B16, V4.B16; \
	VMOV  V4.D[0], R7; \
	VMOV  V4.D[1], R8; \
	ORR   R8, R7; \
	CBZ   R7, next; \
	WEIGH(V0); WEIGH(V1); WEIGH(V2); WEIGH(V3); \
	VADDP V1.B16, V0.B16, V0.B16; \
	VADDP V3.B16, V2.B16, V2.B16; \
	VADDP V2.B16, V0.B16, V0.B16; \
	VADDP V0.B16, V0.B16, V0.B16; \
	VMOV  V0.D[0], R7; \
store: \
	RBIT  R7, R8; \
	CLZ   R8, R8; \
	ADD   R5, R8; \
	MOVW  R8, (R3)(R6<<2); \
	ADD   $1, R6; \
	SUB   $1, R7, R8; \
	AND   R8, R7; \
	CBNZ  R7, store; \
	CMP   R4, R6; \
	CSEL  HS, R5, R2, R2; \
next: \
	ADD   $64, R5; \
	CMP   R2, R5; \
	BLO   loop; \
	MOVD  R5, done+40(FP); \
	MOVD  R6, found+48(FP); \
	RET

// CHOSEN loads the probe's byte i: its offset, its mask and its value.
#define CHOSEN(i, at, mask, value) \
	MOVD  (Probe_offset+8*i)(R0), at; \
	MOVBU (Probe_mask+i)(R0), R7; \
	VDUP  R7, mask.B16; \
	MOVBU (Probe_value+i)(R0), R7; \
	VDUP  R7, value.B16

#define EQUAL16(bytes, mask, value, passed) \
	VAND  mask.B16, bytes.B16, bytes.B16; \
	VCMEQ value.B16, bytes.B16, bytes.B16; \
	VAND  bytes.B16, passed.B16, passed.B16

// EQUAL keeps the offsets that have one of the probe's bytes.
#define EQUAL(at, mask, value) \
	LOAD(at); \
	EQUAL16(V4, mask, value, V0); \
	EQUAL16(V5, mask, value, V1); \
	EQUAL16(V6, mask, value, V2); \
	EQUAL16(V7, mask, value, V3)

// func probeNEON(p *Probe, data *byte, blocks int, out *uint32, want int) (done, found int)
TEXT ·probeNEON(SB), NOSPLIT, $0-56
	MOVD p+0(FP), R0
	BEGIN
	CHOSEN(0, R9, V16, V17)
	CHOSEN(1, R10, V18, V19)
	CHOSEN(2, R11, V20, V21)

loop:
	PASS_ALL
	EQUAL(R9, V16, V17)
	EQUAL(R10, V18, V19)
	EQUAL(R11, V20, V21)
	STORE_AND_LOOP

#define ALLOW16(bytes, low, high, buckets) \
	VUSHR $4, bytes.B16, V8.B16; \
	VAND  V30.B16, bytes.B16, bytes.B16; \
	VTBL  V8.B16, [high.B16], V8.B16; \
	VTBL  bytes.B16, [low.B16], bytes.B16; \
	VAND  V8.B16, bytes.B16, bytes.B16; \
	VAND  bytes.B16, buckets.B16, buckets.B16

// ALLOW keeps the buckets that allow each window's byte at.
#define ALLOW(at, low, high) \
	LOAD(at); \
	ALLOW16(V4, low, high, V0); \
	ALLOW16(V5, low, high, V1); \
	ALLOW16(V6, low, high, V2); \
	ALLOW16(V7, low, high, V3)

// func shuffleNEON(s *Shuffle, data *byte, blocks int, out *uint32, want int) (done, found int)
TEXT ·shuffleNEON(SB), NOSPLIT, $0-56
	MOVD s+0(FP), R0
	BEGIN
	ADD    $Shuffle_nibbles, R0
	VLD1.P 64(R0), [V16.B16, V17.B16, V18.B16, V19.B16]
	VLD1   (R0), [V20.B16, V21.B16, V22.B16, V23.B16]
	VMOVI  $0x0F, V30.B16

loop:
	PASS_ALL
	ALLOW($0, V16, V17)
	ALLOW($1, V18, V19)
	ALLOW($2, V20, V21)
	ALLOW($3, V22, V23)
	STORE_AND_LOOP
