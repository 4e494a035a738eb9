//go:build !purego

#include "textflag.h"
#include "loop_amd64.h"

#define BEGIN_RUN \
	MOVQ data+0(FP), SI; \
	MOVQ steps+8(FP), CX; \
	SHLQ $8, CX; \
	XORL DX, DX

#define STEP_OR_RETURN \
	JNZ  finish; \
	ADDQ $256, DX; \
	CMPQ DX, CX; \
	JB   loop; \
finish: \
	MOVQ DX, same+24(FP); \
	VZEROUPPER; \
	RET

// func runAVX512(data *byte, steps int, value byte) (same int)
TEXT ·runAVX512(SB), NOSPLIT, $0-32
	BEGIN_RUN
	MOVBLZX      value+16(FP), AX
	VPBROADCASTB AX, Z0

loop:
	PREFETCH_FOUR
	VPXORD     (SI)(DX*1), Z0, Z1
	VPTERNLOGD $0xF6, 64(SI)(DX*1), Z0, Z1 // or of xor
	VPTERNLOGD $0xF6, 128(SI)(DX*1), Z0, Z1
	VPTERNLOGD $0xF6, 192(SI)(DX*1), Z0, Z1
	VPTESTMD   Z1, Z1, K1
	KORTESTW   K1, K1
	STEP_OR_RETURN

// DIFFER256 adds to Y1 the bits in which a block is not the value.
#define DIFFER256(block) \
	VPXOR (block)(SI)(DX*1), Y0, Y2; \
	VPXOR (block+32)(SI)(DX*1), Y0, Y3; \
	VPOR  Y2, Y3, Y2; \
	VPOR  Y2, Y1, Y1

// func runAVX2(data *byte, steps int, value byte) (same int)
TEXT ·runAVX2(SB), NOSPLIT, $0-32
	BEGIN_RUN
	MOVBLZX      value+16(FP), AX
	VMOVD        AX, X0
	VPBROADCASTB X0, Y0

loop:
	PREFETCH_FOUR
	VPXOR  Y1, Y1, Y1
	DIFFER256(0)
	DIFFER256(64)
	DIFFER256(128)
	DIFFER256(192)
	VPTEST Y1, Y1
	STEP_OR_RETURN
