-- The three axes. The build makes an engine of every combination.

-- Each is a folder of stacks/.
MODELS = { "reg3", "stack", "sse", "avx", "fast", "cascade", "finvil", "bcmm" }

-- The folders of stacks/ that several models build on.
MODEL_PARTS = { "shared/control", "shared/one_address", "shared/simd" }

-- For each language, in the order of vmlab_language.
DEFAULT_ENGINES = '"fast/musttail/direct","cascade/musttail/direct"'

-- Each is a header in dispatch/decodings/.
DECODINGS = { "table", "direct", "window8", "window16" }

-- Each is a header in dispatch/loops/. Flags differ only to keep a loop what its name says: left
-- alone, clang 19 merges the dispatch sites of computed goto, and with the flags that stop this it
-- replicates those of a switch (llvm/llvm-project issue 106846). The sites are copied after
-- register allocation: before it, that takes twenty times as long to compile. The further flags
-- keep handlers whole, the machine's registers each in one place and a switch's dispatch in one
-- cache line. A compiler that lacks the attribute that a loop `needs` goes without that loop.
LOOPS = {
  { name = "switch", flags = "-mllvm -tail-dup-pred-size=1 -mllvm -tail-dup-succ-size=1 " ..
                             "-mllvm -enable-tail-merge=false " ..
                             "-mllvm -phi-elim-split-all-critical-edges " ..
                             "-mllvm -large-interval-freq-threshold=100000 -falign-loops=64",
    gcc_flags = "-fno-crossjumping -fno-tree-tail-merge -falign-loops=64" },
  { name = "goto", flags = "-mllvm -tail-dup-pred-size=50000 -mllvm -tail-dup-succ-size=50000 " ..
                           "-mllvm -disable-early-taildup -mllvm -tail-dup-size=16 " ..
                           "-mllvm -enable-tail-merge=false " ..
                           "-mllvm -large-interval-freq-threshold=100000",
    gcc_flags = "-fno-crossjumping -fno-gcse -fno-tree-tail-merge " ..
                "--param max-goto-duplication-insns=100" },
  { name = "musttail", flags = "-mllvm -enable-tail-merge=false -mllvm -tail-dup-size=16",
    needs = "preserve_none" },
  { name = "call", flags = "-fno-optimize-sibling-calls",
    gcc_flags = "-fno-optimize-sibling-calls" },
}

-- Every model and decoding also gets this loop, which counts and is never timed, so it may as well
-- compile quickly.
COUNTING_LOOP = { name = "count", flags = "-O1" }
