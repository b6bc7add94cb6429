// The skylines of Size streets, by divide and conquer, with home-made transformers.
'use strict';
const MOD = 1000000007;
const SIZE = 400;
function noise(i, salt) { const x = (i * 48271 + salt * 7654321) % 67108859; return (x * x % 16777213) | 0; }

const N = 2000;
function conquer(one, combine, a, lo, hi) {
  if (hi - lo === 1) return one(a[lo]);
  const mid = lo + ((hi - lo) >> 1);
  return combine(conquer(one, combine, a, lo, mid), conquer(one, combine, a, mid, hi));
}
const outline = b => [{x: b.left, h: b.height}, {x: b.right, h: 0}];
function overlay(a, b) {
  let i = 0, j = 0, ha = 0, hb = 0, level = 0;
  const out = [];
  while (i < a.length && j < b.length) {
    const x = Math.min(a[i].x, b[j].x);
    if (a[i].x === x) ha = a[i++].h;
    if (b[j].x === x) hb = b[j++].h;
    const h = Math.max(ha, hb);
    if (h !== level) out.push({x, h: level = h});
  }
  while (i < a.length) out.push(a[i++]);
  while (j < b.length) out.push(b[j++]);
  return out;
}
let points = 0, area = 0, gaps = 0, check = 0, width = 0, height = 0;
for (let s = 0; s < SIZE; s++) {
  const b = [];
  for (let i = s * N; i < s * N + N; i++) {
    const left = noise(i, 1) % 40000;
    b.push({left, right: left + 5 + noise(i, 2) % 60, height: noise(i, 3) % 200 + 10});
  }
  const p = conquer(outline, overlay, b, 0, N);
  points += p.length;
  for (let k = 0; k + 1 < p.length; k++) {
    const w = p[k + 1].x - p[k].x, h = p[k].h;
    area += w * h;
    if (h === 0) gaps++;
    if (w * h > width * height) { width = w; height = h; }
  }
  for (const q of p) check = (check * 31 + q.x * 7 + q.h) % MOD;
}
console.log(`points ${points}\narea ${area}\ngaps ${gaps}\nlargest wall ${width} by ${height}\ncheck ${check}`);
