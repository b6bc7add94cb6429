// A library joins Size loans to its catalogue and its readers, and reports by shelf and by reader.
'use strict';
const MOD = 1000000007;
const SIZE = 2500000;
function noise(i, salt) { const x = (i * 48271 + salt * 7654321) % 67108859; return (x * x % 16777213) | 0; }

const genres = 'crime romance history science poetry travel cookery children'.split(' '), branches = 'harbour market hill station abbey mill'.split(' ');
const isbn = i => (i * 7919 % 1000003 + 978000000) | 0, card = i => (i * 4801 % 500009 + 100000) | 0;
const books = new Map(), readers = new Map(), loans = [];
for (let i = 0; i < 60000; i++) books.set(isbn(i), {genre: noise(i, 1) % 8, daily: noise(i, 2) % 20 + 5});
for (let i = 0; i < 25000; i++) readers.set(card(i), {branch: noise(i, 3) % 6, age: noise(i, 4) % 80 + 6});
for (let i = 0; i < SIZE; i++) loans.push({isbn: isbn(noise(i, 5) % 63000), card: card(noise(i, 6) % 25000), days: noise(i, 7) % 35 + 1});
const shelves = new Map(), owed = new Map();
let joined = 0;
for (const loan of loans) {
  const b = books.get(loan.isbn), r = readers.get(loan.card);
  if (!b || !r) continue;
  joined++;
  const k = r.branch * 8 + b.genre;
  let s = shelves.get(k);
  if (!s) shelves.set(k, s = {branch: r.branch, genre: b.genre, lent: 0, days: 0, titles: new Set()});
  s.lent++; s.days += loan.days; s.titles.add(loan.isbn);
  owed.set(loan.card, (owed.get(loan.card) ?? 0) + (r.age < 16 ? 0 : Math.max(loan.days - 21, 0) * b.daily));
}
let check = 0, busiest = null, fines = 0, debtors = 0, worst = 0, most = -1;
for (const s of shelves.values()) {
  check = (check * 31 + s.lent * 7 + s.days * 3 + s.titles.size) % MOD;
  if (!busiest || s.lent > busiest.lent) busiest = s;
}
for (const [c, sum] of owed) { fines += sum; if (sum > 0) debtors++; if (sum > most) { most = sum; worst = c; } }
console.log(`joined ${joined} on ${shelves.size} shelves\nbusiest ${branches[busiest.branch]} ${genres[busiest.genre]} ${busiest.lent}`);
console.log(`fines ${fines} from ${debtors}\nworst ${worst} owes ${most}\ncheck ${check}`);
