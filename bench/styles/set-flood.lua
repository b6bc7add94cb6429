local seen, queue, head = {[1] = true}, {1}, 1
while head <= #queue do
  local x = queue[head]
  head = head + 1
  for _, y in ipairs({x * 2 % 300007, (x * 3 + 1) % 300007, (x + 4096) % 300007}) do
    if not seen[y] then seen[y] = true; queue[#queue + 1] = y end
  end
end
print(#queue .. " " .. queue[#queue])
