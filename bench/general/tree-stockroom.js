// A stockroom keeps its parts in an AVL tree through Size deliveries, clearances and range counts.
'use strict';
const MOD = 1000000007;
const SIZE = 400000;
function noise(i, salt) { const x = (i * 48271 + salt * 7654321) % 67108859; return (x * x % 16777213) | 0; }

const height = t => t === null ? 0 : t.h, lean = t => height(t.left) - height(t.right);
function fix(t) { t.h = Math.max(height(t.left), height(t.right)) + 1; return t; }
function turnright(t) { const l = t.left; t.left = l.right; l.right = fix(t); return fix(l); }
function turnleft(t) { const r = t.right; t.right = r.left; r.left = fix(t); return fix(r); }
function balance(t) {
  const tilt = lean(t);
  if (tilt > 1) { if (lean(t.left) < 0) t.left = turnleft(t.left); return turnright(t); }
  if (tilt < -1) { if (lean(t.right) > 0) t.right = turnright(t.right); return turnleft(t); }
  return fix(t);
}
function deliver(t, part, n) {
  if (t === null) return {key: part, qty: n, h: 1, left: null, right: null};
  if (part < t.key) t.left = deliver(t.left, part, n);
  else if (part > t.key) t.right = deliver(t.right, part, n);
  else { t.qty += n; return t; }
  return balance(t);
}
function clear(t, part) {
  if (t === null) return null;
  if (part < t.key) t.left = clear(t.left, part);
  else if (part > t.key) t.right = clear(t.right, part);
  else if (t.left === null || t.right === null) return t.left ?? t.right;
  else {
    let low = t.right;
    while (low.left !== null) low = low.left;
    t.key = low.key; t.qty = low.qty;
    t.right = clear(t.right, t.key);
  }
  return balance(t);
}
function between(t, lo, hi) {
  if (t === null) return 0;
  if (t.key < lo) return between(t.right, lo, hi);
  if (t.key > hi) return between(t.left, lo, hi);
  return t.qty + between(t.left, lo, hi) + between(t.right, lo, hi);
}
let stock = null, check = 0, parts = 0, items = 0, listing = 0;
function inorder(t) {
  if (t === null) return;
  inorder(t.left);
  items += t.qty; listing += ++parts * (t.key + t.qty);
  inorder(t.right);
}
for (let i = 0; i < SIZE; i++) {
  const part = noise(i, 1) % 50000;
  switch (noise(i, 2) % 5) {
    case 0: stock = clear(stock, part); break;
    case 1: check = (check * 31 + between(stock, part, part + 40) + height(stock)) % MOD; break;
    default: stock = deliver(stock, part, noise(i, 3) % 50 + 1);
  }
}
inorder(stock);
console.log(`parts ${parts} height ${stock.h} root ${stock.key}\nitems ${items}\nlisting ${listing % MOD}\ncheck ${check}`);
