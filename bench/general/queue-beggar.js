// Size games of beggar-my-neighbour: the hands are queues, and the pile is a stack.
'use strict';
const MOD = 1000000007;
const SIZE = 60000;
let lehmer = 20240607;
function roll(n) { lehmer = lehmer * 48271 % 2147483647; return (lehmer % n) | 0; }

const deck = Uint8Array.from({length: 52}, (_, i) => i % 13 < 9 ? 0 : i % 13 - 8);
const a = new Uint8Array(52), b = new Uint8Array(52), pile = new Uint8Array(52);
const hands = [0, 1].map(() => ({card: new Uint8Array(64), head: 0, tail: 0}));
function shuffle() {
  const cut = roll(52);
  for (let at = 0; at < 52;) {
    const n = Math.min(roll(7) + 1, 52 - at);
    for (let i = 0; i < n; i++) a[52 - at - n + i] = deck[at + i];
    at += n;
  }
  for (let i = 0; i < 26; i++) { b[2 * i] = a[26 + i]; b[2 * i + 1] = a[i]; }
  for (let i = 0; i < 52; i++) deck[i] = b[(i + cut) % 52];
}
function play() {
  for (let p = 0; p < 2; p++) {
    const q = hands[p];
    for (let i = 0; i < 26; i++) q.card[i] = deck[26 * p + i];
    q.head = 0; q.tail = 26;
  }
  let turn = 0, debt = 0, played = 0, tricks = 0, n = 0;
  while (hands[turn].head !== hands[turn].tail && played < 5000) {
    const card = pile[n++] = hands[turn].card[hands[turn].head++ & 63];
    played++;
    if (card) { debt = card; turn ^= 1; }
    else if (!debt) turn ^= 1;
    else if (!--debt) {
      const q = hands[turn ^= 1];
      for (let i = 0; i < n; i++) q.card[q.tail++ & 63] = pile[i];
      n = 0; tricks++;
    }
  }
  return {winner: 1 - turn, played, tricks};
}
let wins = 0, cards = 0, tricks = 0, check = 0, longest = 0, where = 0;
for (let g = 0; g < SIZE; g++) {
  shuffle();
  const r = play();
  wins += r.winner; cards += r.played; tricks += r.tricks;
  if (r.played > longest) { longest = r.played; where = g; }
  check += (g + 1) * (r.played + r.tricks + r.winner);
}
console.log(`wins ${SIZE - wins} to ${wins}\ncards ${cards} tricks ${tricks}\nlongest ${longest} in game ${where}\ncheck ${check % MOD}`);
