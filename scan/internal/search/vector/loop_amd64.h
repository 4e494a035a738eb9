// The loop that all kernels share. They have no frame and leave BP alone, so a
// fault in mapped data unwinds like one in Go code.
//
//	SI  data         DX  the block's offset    CX  where to stop
//	DI  out          BX  candidates found      R8  candidates wanted
//	AX  a bit for each offset of the block that passed

// BEGIN takes the number of blocks in CX.
#define BEGIN \
	SHLQ $6, CX; \
	XORL DX, DX; \
	XORL BX, BX

// STORE appends the offsets in AX, which must not be zero.
#define STORE \
store: \
	TZCNTQ AX, R9; \
	ADDL   DX, R9; \
	MOVL   R9, (DI)(BX*4); \
	INCQ   BX; \
	BLSRQ  AX, AX; \
	JNZ    store

// NEXT moves on a block, and falls through after the last.
#define NEXT \
	ADDQ $64, DX; \
	CMPQ DX, CX; \
	JB   loop

// NEXT_UNLESS_FULL also falls through when enough are found.
#define NEXT_UNLESS_FULL \
	CMPQ    BX, R8; \
	CMOVQCC DX, CX; \
	NEXT
