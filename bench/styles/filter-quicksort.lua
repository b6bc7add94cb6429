local function quick(a)
  if #a <= 1 then return a end
  local pivot, low, same, high = a[math.floor(#a / 2) + 1], {}, {}, {}
  for _, x in ipairs(a) do
    if x < pivot then low[#low + 1] = x elseif x > pivot then high[#high + 1] = x else same[#same + 1] = x end
  end
  local all = quick(low)
  for _, x in ipairs(same) do all[#all + 1] = x end
  for _, x in ipairs(quick(high)) do all[#all + 1] = x end
  return all
end
local a = {}
for i = 0, 499999 do a[i + 1] = i * i % 999983 end
print(quick(a)[250001])
