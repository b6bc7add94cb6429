// Four lifts serve an office block for Size ticks.
'use strict';
const MOD = 1000000007;
const SIZE = 1000000;
let lehmer = 20240607;
function roll(n) { lehmer = lehmer * 48271 % 2147483647; return (lehmer % n) | 0; }

const FLOORS = 16, CAPACITY = 8, waiting = Array.from({length: FLOORS}, () => []);
const lifts = [0, 1, 2, 3].map(k => ({level: k * 4, heading: 1, doors: 0, riders: []}));
let served = 0, delay = 0, worst = 0, stairs = 0, moves = 0, check = 0;
function arrive(now) {
  const start = roll(3) === 0 ? 0 : roll(FLOORS), goal = (start + 1 + roll(FLOORS - 1)) % FLOORS;
  if (waiting[start].length >= 12) stairs++; else waiting[start].push({goal, came: now});
}
function alight(p, now) {
  const t = now - p.came;
  served++; delay += t;
  if (t > worst) worst = t;
  check = (check * 31 + t * FLOORS + p.goal) % MOD;
}
function called(level, heading) {
  for (let f = level + heading; f >= 0 && f < FLOORS; f += heading) if (waiting[f].length) return true;
  return false;
}
function advance(l, now) {
  if (l.doors) { l.doors--; return; }
  const riders = l.riders, w = waiting[l.level];
  let n = 0, staying = 0, busy = false;
  for (const p of riders) if (p.goal === l.level) { alight(p, now); busy = true; } else riders[n++] = p;
  while (riders.length > n) riders.pop();
  for (const p of w) if ((p.goal - l.level) * l.heading > 0 && riders.length < CAPACITY) { riders.push(p); busy = true; } else w[staying++] = p;
  while (w.length > staying) w.pop();
  if (busy) l.doors = 2;
  else if (riders.length || called(l.level, l.heading)) { l.level += l.heading; moves++; }
  else l.heading = -l.heading;
}
for (let now = 0; now < SIZE; now++) {
  if (roll(100) < (now % 2000 < 400 ? 90 : 35)) arrive(now);
  for (const l of lifts) advance(l, now);
}
console.log(`served ${served} took the stairs ${stairs}\nticks spent ${delay} worst ${worst}\nfloors travelled ${moves}\ncheck ${check}`);
