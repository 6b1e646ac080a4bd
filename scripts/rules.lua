-- The rules behind the Tupfile. Settings come from the variant's tup.config: see scripts/build.

local function setting(name, default)
  local value = tup.getconfig(name)
  return value ~= "" and value or default
end

local function words(text)
  local list = {}
  for word in text:gmatch("%S+") do list[#list + 1] = word end
  return list
end

local function join(...)
  local all = {}
  for _, list in ipairs({ ... }) do
    for _, item in ipairs(list) do all[#all + 1] = item end
  end
  return all
end

tup.include("../dispatch/parts.lua")

local out = setting("OUTPUT_PREFIX", "")
local cc = setting("CC", "clang")
local cxx = setting("CXX", "clang++")
-- A variant changes the compiler of the engines alone, so that they are all that differs.
local engine_cc = setting("ENGINE_CC", cc)
local extra = setting("EXTRA_FLAGS", "")
-- Valgrind 3.19 reads neither DWARF 5 nor AVX-512.
local common = "-O2 -gdwarf-4 -Wall -Wextra -Werror -I. "
local cflags = "-std=gnu17 -D_GNU_SOURCE " .. common .. extra
-- Only engines and their rare vector operators may use AVX2, so that the rest can say so on a CPU
-- without it. Debugging and unwinding information add a third to the engines' compile time;
-- `scripts/build --set ENGINE_FLAGS=-gdwarf-4` brings both back.
local engine_flags = "-march=x86-64-v3 -fno-math-errno -ffp-contract=off -fno-stack-protector " ..
                     "-fcf-protection=none -fomit-frame-pointer -fno-tree-slp-vectorize " ..
                     "-fno-strict-aliasing -ffunction-sections -fno-asynchronous-unwind-tables -g0"
-- Libraries go into the program where their archives are installed, and it has a fixed address. As a
-- shared object, Capstone alone takes 6 ms and 3 MB to relocate at every start.
local libraries = "-no-pie " .. setting("LIBRARIES", "-ljansson -lxxhash -lcapstone") ..
                  " -lelf -lm -lpthread"

local function compile(source, flags, name, compiler)
  local object = out .. "objects/" .. (name or source:gsub("/", "-")) .. ".o"
  tup.rule({ source }, "^ CC " .. (name or source) .. "^ " ..
           (compiler or cc .. " -ffile-compilation-dir=.") .. " " .. cflags .. " " .. (flags or "") ..
           " -c %f -o %o", { object })
  return object
end

-- Compiles the sources that the patterns match, apart from the paths that are keys of `except`.
local function compile_all(patterns, except)
  local objects = {}
  for _, pattern in ipairs(patterns) do
    for _, found in ipairs(tup.glob(pattern)) do
      local source = found:gsub("//", "/")
      if not (except or {})[source] then objects[#objects + 1] = compile(source) end
    end
  end
  return objects
end

local function sources_in(top, folders)
  local patterns = {}
  for i, folder in ipairs(words(folders)) do patterns[i] = top .. "/" .. folder .. "/*.c" end
  return patterns
end

local function link(name, objects, flags)
  tup.rule(objects, "^ LINK " .. name .. "^ " .. cc .. " " .. extra .. " --ld-path=" ..
           setting("LD", "ld.lld") .. " -Wl,--as-needed %f " .. libraries .. " " .. (flags or "") ..
           " -o %o", { out .. name })
end

-- ---- The library ----

local function wanted(engine)
  for _, glob in ipairs(words(setting("ENGINES", "*"))) do
    if engine:match("^" .. glob:gsub("%*", ".*"):gsub("%?", ".") .. "$") then return true end
  end
  return false
end

-- See INLINE in vm/base/types.h. Until a handler is inlined its registers are in memory, where the
-- vector combiner would turn a change of one lane into a trip through an integer register.
local clang_inlining = " -DINLINED_BY_THRESHOLD -mllvm -inline-threshold=1000000 " ..
                       "-mllvm -inline-cold-callsite-threshold=1000000 " ..
                       "-mllvm -vector-combine-max-scan-instrs=0"

local function compile_engine(model, loop, decoding, suffix)
  local parts = " -DMODEL=" .. model .. " -DLOOP=" .. loop.name .. " -DDECODING=" .. decoding
  local own = setting(loop == COUNTING_LOOP and "COUNTING_FLAGS" or "ENGINE_FLAGS", "")
  local flags = engine_cc:match("gcc") and (loop.gcc_flags or "") or loop.flags .. clang_inlining
  return compile("dispatch/engine.c", engine_flags .. " " .. flags .. " " .. own .. parts,
                 model .. "-" .. loop.name .. "-" .. decoding .. (suffix or ""), engine_cc)
end

local loops, left_out = {}, ""
for _, loop in ipairs(LOOPS) do
  if loop.needs and setting("LACKS_" .. loop.needs:upper(), "n") == "y" then
    left_out = left_out .. "The loop " .. loop.name .. " is left out: " .. engine_cc ..
               " lacks the attribute " .. loop.needs .. "."
  else
    loops[#loops + 1] = loop
  end
end

local engines, timed, registry, folders = {}, {}, "", {}
for _, folder in ipairs(join(MODELS, MODEL_PARTS)) do
  folders[#folders + 1] = "stacks/" .. folder .. "/*.c"
end
for _, model in ipairs(MODELS) do
  local counted = {}
  for _, loop in ipairs(loops) do
    for _, decoding in ipairs(DECODINGS) do
      if wanted(model .. "/" .. loop.name .. "/" .. decoding) then
        timed[#timed + 1] = compile_engine(model, loop, decoding)
        registry = registry .. "ENGINE(" .. model .. "," .. loop.name .. "," .. decoding .. ")"
        if not counted[decoding] then
          counted[decoding] = true
          engines[#engines + 1] = compile_engine(model, COUNTING_LOOP, decoding)
        end
      end
    end
  end
end

-- The probe model of `vmlab study` gets each loop and decoding that some engine has.
local probes = ""
for _, decoding in ipairs(DECODINGS) do
  local before = probes
  for _, loop in ipairs(LOOPS) do
    if registry:find("," .. loop.name .. "," .. decoding .. ")", 1, true) then
      timed[#timed + 1] = compile_engine("probe", loop, decoding)
      probes = probes .. "PROBE(" .. loop.name .. "," .. decoding .. ")"
    end
  end
  if probes ~= before then engines[#engines + 1] = compile_engine("probe", COUNTING_LOOP, decoding) end
end
engines[#engines + 1] = compile("stacks/probe/model.c")
engines[#engines + 1] = compile("dispatch/probe.c", "'-DPROBES=" .. probes .. "'")

local library = join(
  compile_all(join(sources_in("vm", "base module form code runtime wasi"),
                   { "dispatch/*.c", "dispatch/decodings/*.c" }, folders),
              { ["dispatch/engine.c"] = true, ["dispatch/registry.c"] = true,
                ["dispatch/probe.c"] = true }),
  { compile("vm/handlers/rare_vectors.c", "-march=x86-64-v3"),
    compile("dispatch/registry.c", "'-DENGINES=" .. registry .. "' '-DDEFAULT_ENGINES=" ..
                                   DEFAULT_ENGINES .. "'") }, timed, engines)

-- ---- Fuzzers, which need nothing else ----

if setting("FUZZERS", "n") == "y" then
  for _, source in ipairs(tup.glob("tests/fuzz/*.c")) do
    link("fuzz/" .. tup.base(source), join({ compile(source) }, library), "-fsanitize=fuzzer")
  end
  return
end

-- ---- The program ----

-- Makes an object that holds `file` between the symbols NAME_start and NAME_end.
local function embed(name, file)
  local object = out .. "objects/" .. name .. ".o"
  tup.rule({ file }, "^ EMBED " .. name .. "^ " .. cc .. " '-DFILE=\"%f\"' -DSTART=" .. name ..
           "_start -DEND=" .. name .. "_end -nostdlib -r bench/measure/embedded.S -o %o", { object })
  return object
end

-- The Google Benchmark adapter is a shared object within the program: see timing_loader.c.
local function embed_timing()
  local shared = out .. "objects/timing.so"
  tup.rule({ "bench/measure/timing.cc" }, "^ CXX %f^ " .. cxx .. " -std=c++17 " .. common ..
           "-g0 -shared -fPIC %f -lbenchmark -o %o", { shared })
  return embed("timing_object", shared)
end

-- The program holds the engines' object files too, from which it makes other layouts of them.
local function embed_engines()
  local archive = out .. "objects/engines.a"
  tup.rule(timed, "^ AR engines^ ar rcSD %o %f", { archive })
  return embed("engine_archive", archive)
end

local facts = "'-DBUILD_COMMIT=\"" .. setting("COMMIT", "unknown") .. "\"' '-DBUILD_FLAGS=\"" ..
              table.concat(words(cflags .. " " .. engine_flags), " ") .. "\"' " ..
              "'-DBUILD_LEFT_OUT=\"" .. left_out .. "\"' -g0"
local bench = join(compile_all(sources_in("bench", "base outside guest results measure audit fuse " ..
                                                   "page explain gate study report commands"),
                               { ["bench/commands/main.c"] = true,
                                 ["bench/base/build_facts.c"] = true }),
                   { compile("bench/base/build_facts.c", facts, nil, engine_cc), embed_timing() })
local unembedded = join({ compile("bench/commands/main.c") }, bench, library)
local program = join(unembedded, { embed_engines() })
link("vmlab", program)

-- The same objects in other orders, for scripts/gate.
for seed = 1, tonumber(setting("LINK_ORDERS", "0")) do
  link("vmlab-order-" .. seed, program, "'-Wl,--shuffle-sections=.text*=" .. seed .. "'")
end

tup.include("library.lua")
build_library(library, setting("LD", "ld.lld"), out)

tup.include("workloads.lua")
build_workloads(cc, out)

-- ---- Tests ----

if setting("TESTS", "n") == "y" then
  local support = compile_all({ "tests/unit/support*.c" })
  -- The linker lets a test stand between the harness and what it calls.
  local wraps = {
    test_harness = " -Wl,--wrap=vmlab_program_new,--wrap=counters_probe,--wrap=cpu_issue_rate",
  }
  for _, source in ipairs(tup.glob("tests/unit/test_*.c")) do
    link("unit/" .. tup.base(source), join({ compile(source) }, support, bench, library),
         "-lcmocka" .. (wraps[tup.base(source)] or ""))
  end
  if setting("MISCOMPILED", "y") == "y" then
    tup.include("miscompiled.lua")
    link("vmlab-miscompiled", miscompile_engines(unembedded, compile_engine))
  end
  link("spec", join(compile_all({ "tests/spec/*.c" }), bench, library))
end
