-- Builds each bundled C workload as a module and as a native program, and copies the Cascade ones.
-- The flags are those with which bench/guest/c_toolchain.c compiles a user's file, and do not change
-- with the variant. Only --stack-first is missing: no workload comes near the end of its stack, and
-- moving their data would change the digests in every stored result.

local common = " -ffp-contract=off -std=gnu17 -Wall -Wextra -Werror "
local guest = "--target=wasm32-wasi --sysroot=/usr -mbulk-memory -mnontrapping-fptoint " ..
              "-Xclang -O2 -Wl,-z,stack-size=8388608,--strip-debug"
local own_flags = { video = " -msimd128", particles = " -msimd128" }

function build_workloads(cc, out)
  for _, found in ipairs(tup.glob("bench/workloads/*.c")) do
    local source, name = found:gsub("//", "/"), tup.base(found)
    local target = out .. "workloads/" .. name
    tup.rule({ source }, "^ WASM " .. name .. "^ " .. cc .. common .. guest ..
             (own_flags[name] or "") .. " %f -o %o", { target .. ".wasm" })
    tup.rule({ source }, "^ NATIVE " .. name .. "^ " .. cc .. common .. "-O2 %f -lm -o %o", { target })
  end
  for _, found in ipairs(tup.glob("bench/workloads/*.cb")) do
    local source = found:gsub("//", "/")
    tup.rule({ source }, "^ COPY %b^ cp %f %o", { out .. "workloads/" .. tup.file(found) })
  end
end
