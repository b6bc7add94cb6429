// Driving times from Size ambulance stations to every junction of a town, by Dijkstra with a heap.
'use strict';
const MOD = 1000000007;
const SIZE = 80;
function noise(i, salt) { const x = (i * 48271 + salt * 7654321) % 67108859; return (x * x % 16777213) | 0; }

const SIDE = 150, N = SIDE * SIDE, NEVER = 1000000000, dr = [0, 1, 0, -1], dc = [1, 0, -1, 0];
const start = new Int32Array(N + 1), to = new Int32Array(5 * N), seconds = new Int32Array(5 * N);
let m = 0;
for (let j = 0; j < N; j++) {
  for (let k = 0; k < 4; k++) {
    const r = (j / SIDE | 0) + dr[k], c = j % SIDE + dc[k], n = noise(j * 4 + k, 1);
    if (r >= 0 && c >= 0 && r < SIDE && c < SIDE && n % 8) { to[m] = r * SIDE + c; seconds[m++] = (n >> 3) % 50 + 10; }
  }
  if (noise(j, 2) % 200 === 0) { to[m] = noise(j, 3) % N; seconds[m++] = 400; }
  start[j + 1] = m;
}
const time = new Int32Array(5 * N), at = new Int32Array(5 * N);
let size = 0;
function push(t, j) {
  let i = size++;
  for (let p; i && time[p = (i - 1) >> 1] > t; i = p) { time[i] = time[p]; at[i] = at[p]; }
  time[i] = t; at[i] = j;
}
function pop() {
  const n = --size, t = time[n], j = at[n];
  let i = 0;
  for (let c; (c = 2 * i + 1) < n; i = c) {
    if (c + 1 < n && time[c + 1] < time[c]) c++;
    if (t <= time[c]) break;
    time[i] = time[c]; at[i] = at[c];
  }
  time[i] = t; at[i] = j;
}
function timesfrom(station) {
  const best = new Int32Array(N).fill(NEVER);
  best[station] = 0;
  push(0, station);
  while (size) {
    const spent = time[0], here = at[0];
    pop();
    if (spent !== best[here]) continue;
    for (let k = start[here]; k < start[here + 1]; k++) {
      const t = spent + seconds[k];
      if (t < best[to[k]]) { best[to[k]] = t; push(t, to[k]); }
    }
  }
  return best;
}
const response = new Int32Array(N).fill(NEVER);
let reached = 0, slowest = 0, total = 0, within = 0, check = 0;
for (let s = 0; s < SIZE; s++) {
  const best = timesfrom(noise(s, 4) % N);
  let sum = 0;
  for (let j = 0; j < N; j++) { sum += best[j]; if (best[j] < response[j]) response[j] = best[j]; }
  check = (check + (s + 1) * (sum % MOD)) % MOD;
}
for (const t of response) if (t < NEVER) { reached++; total += t; if (t <= 480) within++; if (t > slowest) slowest = t; }
console.log(`roads ${m} reached ${reached}\nslowest ${slowest} total ${total}\nwithin eight minutes ${within}\ncheck ${check}`);
