// The loop that all kernels share. They have no frame and leave BP alone, so a
// fault in mapped data unwinds like one in Go code.
//
//	SI  data         DX  the block's offset    CX  where to stop
//	DI  out          BX  candidates found      R8  candidates wanted
//	AX  a bit for each offset of the block that passed

// BEGIN loads the arguments after the first, which is the filter in R10.
#define BEGIN \
	MOVQ data+8(FP), SI; \
	MOVQ blocks+16(FP), CX; \
	MOVQ out+24(FP), DI; \
	MOVQ want+32(FP), R8; \
	SHLQ $6, CX; \
	XORL DX, DX; \
	XORL BX, BX; \
	XORL R15, R15

// STORE_ONE appends the lowest offset in AX, if there is one, without a branch.
// It clears ZF if there are more.
#define STORE_ONE \
	TZCNTQ AX, R9; \
	LEAL   (R9)(DX*1), R9; \
	MOVL   R9, (DI)(BX*4); \
	SBBQ   $-1, BX; \
	BLSRQ  AX, AX

// STORE_SPARSE appends the offsets in AX. Candidates come in clusters, so for a
// while after one it stores without a branch; R15 counts that while down.
#define STORE_SPARSE \
	SHRQ $1, R15; \
	ORQ  AX, R15; \
	JZ   next; \
	STORE_ONE; \
	JNZ  many

// STORE_DENSE appends the offsets in K2. Up to 16 take no branch, which would
// be a coin toss where many blocks have a candidate.
#define STORE_DENSE \
	KMOVQ         K2, AX; \
	POPCNTQ       AX, R9; \
	CMPQ          R9, $16; \
	JA            many; \
	VMOVDQU64     ·blockOffsets(SB), Z0; \
	VPCOMPRESSB.Z Z0, K2, Z0; \
	VPMOVZXBD     X0, Z0; \
	VPBROADCASTD  DX, Z1; \
	VPADDD        Z1, Z0, Z0; \
	VMOVDQU32     Z0, (DI)(BX*4); \
	ADDQ          R9, BX

// LOOP_OR_RETURN goes on to the next block, unless it is done. A kernel
// may enter at next, or at many to store the offsets in AX first. The CPU does
// not prefetch across pages, and doing so saves 5% on mapped data; it cannot fault.
#define LOOP_OR_RETURN \
next: \
	PREFETCHT0 4096(SI)(DX*1); \
	ADDQ $64, DX; \
	CMPQ BX, R8; \
	JAE  finish; \
	CMPQ DX, CX; \
	JB   loop; \
	JMP  finish; \
many: \
	TZCNTQ AX, R9; \
	ADDL   DX, R9; \
	MOVL   R9, (DI)(BX*4); \
	INCQ   BX; \
	BLSRQ  AX, AX; \
	JNZ    many; \
	JMP    next; \
finish: \
	MOVQ DX, done+40(FP); \
	MOVQ BX, found+48(FP); \
	VZEROUPPER; \
	RET

// PREFETCH_FOUR is the loop's prefetch for a step of four blocks.
#define PREFETCH_FOUR \
	PREFETCHT0 4096(SI)(DX*1); \
	PREFETCHT0 4160(SI)(DX*1); \
	PREFETCHT0 4224(SI)(DX*1); \
	PREFETCHT0 4288(SI)(DX*1)

// LOAD_UNLESS_RUN leaves the block in Z6, four bytes further on in Z7, and eight
// in Z8. It skips the block if all of those are one value.
#define LOAD_UNLESS_RUN \
	VMOVDQU64    (SI)(DX*1), Z6; \
	VPBROADCASTQ 64(SI)(DX*1), Z8; \
	VALIGND      $1, Z6, Z8, Z7; \
	VALIGND      $2, Z6, Z8, Z8; \
	VPBROADCASTB (SI)(DX*1), Z5; \
	VPTERNLOGD   $0x7E, Z8, Z6, Z5; \
	VPTESTMD     Z5, Z5, K1; \
	KORTESTW     K1, K1; \
	JZ           next
