// People you may know: for each of Size members, the friend of a friend with most in common.
'use strict';
const MOD = 1000000007;
const SIZE = 50000;
function noise(i, salt) { const x = (i * 48271 + salt * 7654321) % 67108859; return (x * x % 16777213) | 0; }

const friends = [], likes = [], banned = new Uint8Array(SIZE), picked = new Uint8Array(SIZE);
for (let m = 0; m < SIZE; m++) {
  const f = [], h = [];
  for (let k = 0, n = noise(m, 1) % 10 + 6; k < n; k++) {
    const x = (m + noise(m * 16 + k, 2) % 120 - 60 + SIZE) % SIZE;
    if (x !== m && !f.includes(x)) f.push(x);
  }
  for (let k = 0; k < 6; k++) { const x = noise(m * 8 + k, 3) % 40; if (!h.includes(x)) h.push(x); }
  friends.push(f); likes.push(h);
  banned[m] = noise(m, 4) % 25 === 0 ? 1 : 0;
}
// Sets as stamps: x is in the set of member m when its stamp is m + 1.
const seen = new Int32Array(SIZE), mine = new Int32Array(SIZE), liked = new Int32Array(40);
let considered = 0, points = 0, suggested = 0, never = 0, already = 0, check = 0;
function suggest(m) {
  const stamp = m + 1;
  let best = -1, pick = m;
  seen[m] = stamp;
  for (const f of friends[m]) seen[f] = mine[f] = stamp;
  for (const h of likes[m]) liked[h] = stamp;
  for (const f of friends[m]) for (const s of friends[f]) {
    if (seen[s] === stamp || banned[s]) continue;
    seen[s] = stamp;
    considered++;
    let score = 0;
    for (const x of friends[s]) if (mine[x] === stamp) score += 3;
    for (const x of likes[s]) if (liked[x] === stamp) score++;
    if (score > best) { best = score; pick = s; }
  }
  if (best > 0) points += best;
  return pick;
}
for (let m = 0; m < SIZE; m++) {
  const pick = suggest(m);
  picked[pick] = 1;
  if (friends[pick].includes(m)) already++;
  check += (m % 1000 + 1) * pick;
}
for (let m = 0; m < SIZE; m++) if (picked[m]) suggested++; else if (!banned[m]) never++;
console.log(`considered ${considered}\naffinity ${points}\nsuggested ${suggested}\nnever suggested ${never}\nfollow already ${already}\ncheck ${check % MOD}`);
