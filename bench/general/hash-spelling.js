// A spelling corrector learns word counts from a corpus, and corrects Size typed words.
'use strict';
const MOD = 1000000007;
const SIZE = 15000;
function noise(i, salt) { const x = (i * 48271 + salt * 7654321) % 67108859; return (x * x % 16777213) | 0; }

const letters = [...'abcdefghijklmnopqrstuvwxyz'], counts = new Map(), unknown = new Set();
function usedword(i) {
  const k = (noise(i, 3) % 30000) * (noise(i, 4) % 30000) / 30000 | 0;
  let w = '';
  for (let j = 0, n = noise(k, 1) % 6 + 4; j < n; j++) w += letters[noise(k * 10 + j, 2) % 26];
  return w;
}
const frequency = w => counts.get(w) ?? 0;
function typed(i) {
  const w = usedword(i + 500000), p = noise(i, 5) % w.length, c = letters[noise(i, 6) % 26];
  switch (noise(i, 7) % 5) {
    case 0: return w;
    case 1: return w.slice(0, p) + w.slice(p + 1);
    case 2: return w.slice(0, p) + c + w.slice(p);
    case 3: return w.slice(0, p) + c + w.slice(p + 1);
  }
  return [...w].reverse().join('');
}
function correct(w) {
  if (frequency(w)) return w;
  let best = w, most = 0;
  const attempt = g => { const f = frequency(g); if (f > most) { most = f; best = g; } };
  for (let p = 0; p <= w.length; p++) {
    const head = w.slice(0, p), tail = w.slice(p), rest = tail.slice(1);
    if (tail.length > 0) { attempt(head + rest); for (const c of letters) attempt(head + c + rest); }
    if (tail.length > 1) attempt(head + tail[1] + tail[0] + tail.slice(2));
    for (const c of letters) attempt(head + c + tail);
  }
  return best;
}
for (let i = 0; i < 200000; i++) { const w = usedword(i); counts.set(w, frequency(w) + 1); }
let changed = 0, check = 0;
for (let i = 0; i < SIZE; i++) {
  const w = typed(i), fixed = correct(w), f = frequency(fixed);
  if (fixed !== w) changed++;
  if (!f) unknown.add(fixed);
  let s = 0;
  for (let j = 0; j < fixed.length; j++) s += fixed.charCodeAt(j) * (j + 1);
  check = (check * 31 + s + f) % MOD;
}
console.log(`vocabulary ${counts.size}\ncorrected ${changed}\nunknown ${unknown.size}\ncheck ${check}`);
