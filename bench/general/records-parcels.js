// A courier prices the parcels of each of Size days, and bills them.
'use strict';
const MOD = 1000000007;
const SIZE = 200;
function noise(i, salt) { const x = (i * 48271 + salt * 7654321) % 67108859; return (x * x % 16777213) | 0; }

const PERDAY = 20000, FREIGHT = 3;
const services = ['economy', 'standard', 'express', 'freight'], base = [250, 390, 900, 2500], rate = [20, 35, 60, 8];
function parcel(id) {
  const a = noise(id, 1), b = noise(id, 2), c = noise(id, 3);
  return {id, service: a % 4, origin: {x: (a >> 2) % 900, y: (a / 3600 | 0) % 600}, target: {x: b % 900, y: (b / 900 | 0) % 600},
    box: {l: c % 80 + 5, w: (c / 80 | 0) % 50 + 5, h: (c / 4000 | 0) % 40 + 2}, grams: (a + b + c) % 30000 + 50};
}
function reroute(p) {
  if (p.box.l + p.box.w + p.box.h > 140 || p.grams > 28000) p.service = FREIGHT;
  return p;
}
function bill({id, service, origin, target, box, grams}) {
  const kilos = (Math.max(grams, box.l * box.w * box.h / 5 | 0) + 999) / 1000 | 0;
  const zone = ((Math.abs(origin.x - target.x) + Math.abs(origin.y - target.y)) / 200 | 0) + 1;
  let price = base[service] + rate[service] * kilos * zone;
  if (Math.max(box.l, box.w, box.h) > 70) price += 450;
  return {id, service, price};
}
const takings = [0, 0, 0, 0];
let dearest = {id: 0, service: 0, price: 0}, check = 0;
for (let id = 0; id < SIZE * PERDAY; id++) {
  const b = bill(reroute(parcel(id)));
  takings[b.service] += b.price;
  if (b.price > dearest.price) dearest = b;
  check = (check * 31 + b.price) % MOD;
}
services.forEach((s, k) => console.log(`${s} ${takings[k]}`));
console.log(`dearest ${dearest.id} at ${dearest.price}\ncheck ${check}`);
