// A puzzle setter tries Size sudokus, and counts up to 20 solutions of each by backtracking.
'use strict';
const MOD = 1000000007;
const SIZE = 400;
function noise(i, salt) { const x = (i * 48271 + salt * 7654321) % 67108859; return (x * x % 16777213) | 0; }

const board = new Int32Array(81), inrow = new Int32Array(9), incol = new Int32Array(9), inbox = new Int32Array(9);
let solutions = 0, guesses = 0, check = 0, proper = 0, total = 0;
const boxof = (r, c) => (r / 3 | 0) * 3 + (c / 3 | 0);
function toggle(r, c, b, bit) { inrow[r] ^= bit; incol[c] ^= bit; inbox[b] ^= bit; }
function search(cell) {
  while (cell < 81 && board[cell]) cell++;
  if (cell === 81) {
    let sum = 0;
    for (let i = 0; i < 81; i++) sum += board[i] * (i + 1);
    solutions++;
    check = (check * 31 + sum) % MOD;
    return;
  }
  const r = cell / 9 | 0, c = cell % 9, b = boxof(r, c);
  for (let open = ~(inrow[r] | incol[c] | inbox[b]) & 0x3FE; open && solutions < 20; open &= open - 1) {
    const bit = open & -open;
    guesses++;
    board[cell] = 31 - Math.clz32(bit); toggle(r, c, b, bit);
    search(cell + 1);
    board[cell] = 0; toggle(r, c, b, bit);
  }
}
for (let p = 0; p < SIZE; p++) {
  board.fill(0); inrow.fill(0); incol.fill(0); inbox.fill(0);
  solutions = 0;
  for (let r = 0; r < 9; r++) for (let c = 0; c < 9; c++)
    if (noise(p * 81 + r * 9 + c, 1) % 100 < 40) {
      const digit = board[r * 9 + c] = (r * 3 + (r / 3 | 0) + c + p) % 9 + 1;
      toggle(r, c, boxof(r, c), 1 << digit);
    }
  search(0);
  total += solutions;
  if (solutions === 1) proper++;
}
console.log(`proper ${proper} solutions ${total}\nguesses ${guesses}\ncheck ${check}`);
