local cost = {}
for i = 0, 99 do cost[i] = i * i % 97 + 1 end
local function tour(here, left)
  if #left == 0 then return cost[here * 10] end
  local best = math.huge
  for _, next in ipairs(left) do
    local rest = {}
    for _, other in ipairs(left) do if other ~= next then rest[#rest + 1] = other end end
    best = math.min(best, cost[here * 10 + next] + tour(next, rest))
  end
  return best
end
print(tour(0, {1, 2, 3, 4, 5, 6, 7, 8, 9}))
