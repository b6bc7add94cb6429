// Cleans an untidy address book of Size lines: names, e-mail addresses and telephone numbers.
'use strict';
const MOD = 1000000007;
const SIZE = 400000;
function noise(i, salt) { const x = (i * 48271 + salt * 7654321) % 67108859; return (x * x % 16777213) | 0; }

const given = ['anna', 'BJORN', 'Carla', 'dmitri', 'ELIN', 'farid', 'Greta', 'hugo', 'inGrid', 'jonas', 'KARI'];
const family = ['berg', 'LINDQVIST', 'van dijk', 'Okafor', 'de la cruz', 'NOVAK', 'tanaka', 'Smith', 'haugen'];
const domains = ['example.com', 'Mail.Example.org', 'post.example.net', 'EXAMPLE.no', 'localhost', 'example..com', 'shop.example.se'];
function entry(i) {
  const a = noise(i, 1), b = noise(i, 2), name = given[a % 11], area = b % 800 + 200, line = (b / 800 | 0) % 9000 + 1000, k = (a / 693 | 0) % 4;
  const phone = k === 0 ? `(${area}) 555-${line}` : k === 1 ? `${area}.555.${line}` : k === 2 ? `+1 ${area} 555 ${line}` : `555-${line}`;
  return `${' '.repeat(a % 3)}${name}${' '.repeat(b % 2 + 1)}${family[(a / 11 | 0) % 9]} ; ${name}${b % 1000}${b % 13 ? '@' : ' at '}${domains[(a / 99 | 0) % 7]};${phone}\n`;
}
const book = Array.from({length: SIZE}, (_, i) => entry(i)).join('');
const pattern = /^ *([a-z0-9._]+)@(([a-z0-9]+\.)+[a-z]{2,4}) *$/;
const tidyname = s => s.split(' ').filter(w => w).map(w => w[0].toUpperCase() + w.slice(1).toLowerCase()).join(' ');
function tidyphone(s) {
  let d = s.replace(/\D/g, '');
  if (d.length === 11 && d[0] === '1') d = d.slice(1);
  return d.length === 10 ? `${d.slice(0, 3)}-${d.slice(3, 6)}-${d.slice(6)}` : 'none';
}
const clean = [];
let rejected = 0, nophone = 0, check = 0;
for (const line of book.split('\n')) {
  if (!line) continue;
  const [name, mail, raw] = line.split(';'), m = pattern.exec(mail.toLowerCase());
  if (!m) { rejected++; continue; }
  const phone = tidyphone(raw);
  if (phone === 'none') nophone++;
  clean.push(`${tidyname(name)} <${m[1]}@${m[2]}> ${phone}`);
}
for (const line of clean) {
  let sum = 0;
  for (let j = 0; j < line.length; j++) sum += line.charCodeAt(j) * (j + 1);
  check = (check * 31 + sum) % MOD;
}
console.log(`read ${book.length} characters\nkept ${clean.length} rejected ${rejected} without phone ${nophone}\n${clean.at(-1)}\ncheck ${check}`);
