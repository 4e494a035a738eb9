//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "loop_amd64.h"

// CHOSEN loads the probe's byte i: where it is in data, its mask and its value.
#define CHOSEN(i, at, mask, value) \
	MOVQ         (Probe_offset+8*i)(R10), at; \
	ADDQ         SI, at; \
	VPBROADCASTB (Probe_mask+i)(R10), mask; \
	VPBROADCASTB (Probe_value+i)(R10), value

// DIFFER512 leaves data&mask ^ value in bits.
#define DIFFER512(at, mask, value, bits) \
	VMOVDQU64  (at)(DX*1), bits; \
	VPTERNLOGD $0x6A, value, mask, bits

// func probeAVX512(p *Probe, data *byte, blocks int, out *uint32, want int) (done, found int)
TEXT ·probeAVX512(SB), NOSPLIT, $0-56
	MOVQ p+0(FP), R10
	MOVQ data+8(FP), SI
	MOVQ blocks+16(FP), CX
	MOVQ out+24(FP), DI
	MOVQ want+32(FP), R8
	BEGIN
	CHOSEN(0, R11, Z4, Z5)
	CHOSEN(1, R12, Z6, Z7)
	CHOSEN(2, R13, Z8, Z9)

loop:
	PREFETCH
	DIFFER512(R11, Z4, Z5, Z0)
	DIFFER512(R12, Z6, Z7, Z1)
	DIFFER512(R13, Z8, Z9, Z2)
	VPTERNLOGD $0xFE, Z2, Z1, Z0 // or
	VPTESTNMB  Z0, Z0, K1
	KORTESTQ   K1, K1
	JNZ        passed
	NEXT
	JMP finish

passed:
	KMOVQ K1, AX
	STORE
	NEXT_UNLESS_FULL

finish:
	MOVQ DX, done+40(FP)
	MOVQ BX, found+48(FP)
	VZEROUPPER
	RET

// EQUAL256 leaves in bits which of 32 offsets have all three bytes.
#define EQUAL256(half, bits) \
	VPAND     half(R11)(DX*1), Y4, Y0; \
	VPAND     half(R12)(DX*1), Y6, Y1; \
	VPAND     half(R13)(DX*1), Y8, Y2; \
	VPCMPEQB  Y0, Y5, Y0; \
	VPCMPEQB  Y1, Y7, Y1; \
	VPCMPEQB  Y2, Y9, Y2; \
	VPAND     Y1, Y0, Y0; \
	VPAND     Y2, Y0, Y0; \
	VPMOVMSKB Y0, bits

// func probeAVX2(p *Probe, data *byte, blocks int, out *uint32, want int) (done, found int)
TEXT ·probeAVX2(SB), NOSPLIT, $0-56
	MOVQ p+0(FP), R10
	MOVQ data+8(FP), SI
	MOVQ blocks+16(FP), CX
	MOVQ out+24(FP), DI
	MOVQ want+32(FP), R8
	BEGIN
	CHOSEN(0, R11, Y4, Y5)
	CHOSEN(1, R12, Y6, Y7)
	CHOSEN(2, R13, Y8, Y9)

loop:
	PREFETCH
	EQUAL256(0, AX)
	EQUAL256(32, R9)
	SHLQ $32, R9
	ORQ  R9, AX
	JNZ  passed
	NEXT
	JMP finish

passed:
	STORE
	NEXT_UNLESS_FULL

finish:
	MOVQ DX, done+40(FP)
	MOVQ BX, found+48(FP)
	VZEROUPPER
	RET
