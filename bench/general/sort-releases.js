// A package registry lists Size releases by name and newest version, and charts the current ones.
'use strict';
const MOD = 1000000007;
const SIZE = 150000;
function noise(i, salt) { const x = (i * 48271 + salt * 7654321) % 67108859; return (x * x % 16777213) | 0; }

const syllables = 'ka lo mi net par qu ro sys tor ux vi web zip db io fmt'.split(' '), stages = ['alpha', 'beta', 'rc', 'final'];
const newer = (a, b) => b.major - a.major || b.minor - a.minor || b.patch - a.patch;
const listed = (a, b) => a.name !== b.name ? (a.name < b.name ? -1 : 1) : newer(a, b) || b.stage - a.stage;
const popular = (a, b) => b.loads - a.loads || newer(a, b);
const label = r => `${r.name} ${r.major}.${r.minor}.${r.patch}-${stages[r.stage]} ${r.loads}`;
const listing = [];
for (let i = 0; i < SIZE; i++) {
  const a = noise(i, 1), b = noise(i, 2);
  listing.push({name: syllables[a & 15] + syllables[a >> 4 & 15] + syllables[a >> 8 & 15],
    major: b % 4, minor: (b >> 2) % 12, patch: (b / 48 | 0) % 10, stage: (b / 480 | 0) % 4, loads: noise(i, 3) % 5000});
}
listing.sort(listed);
const current = listing.filter((r, i) => i === 0 || r.name !== listing[i - 1].name);
const chart = listing.map((_, i) => i).sort((i, j) => popular(listing[i], listing[j]));
console.log(`packages ${current.length}\nfirst ${label(listing[0])}`);
for (const r of current.sort(popular).slice(0, 3)) console.log(label(r));
let a = 0, b = 0;
for (let i = 0; i < SIZE; i++) { a = (a + (i + 1) * listing[i].loads) % MOD; b += (i + 1) * chart[i] % 1000003; }
console.log(`listing ${a}\nchart ${b % MOD}`);
