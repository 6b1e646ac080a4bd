-- Calls, tables, strings and arithmetic, for as many rounds as the argument says.
local function fib(n) if n < 2 then return n end return fib(n - 1) + fib(n - 2) end
local sum = 0
for round = 1, tonumber(arg[1]) do
  local t = {}
  for i = 1, 100 do t[i] = i * round % 97 end
  for i = 1, #t do sum = sum + t[i] / 3 end
  local point = {x = round, y = ("w%d"):format(round):upper()}
  sum = sum + fib(11) + point.x + #point.y
end
assert(sum >= 0)
