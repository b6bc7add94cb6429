// Compiled arithmetic agrees with the exact kind at every sign, and at the ends of a word.
LOW .= -9223372036854775808;
numbers := [0, 7, -7, 2, -2, -1, 7/2, -5/3, LOW, -LOW - 1, -LOW, LOW * LOW];
size := (x) -> if (x < 0) -x else x;
wrong := 0;
foreach (round : 1...20) foreach (a : numbers) foreach (b : numbers) if (b != 0) {
  q := a /% b; r := a % b;
  if (q * b + r != a || q % 1 != 0 || size(b) <= size(r) || r * a < 0 || a / b * b != a || a / 2 * 2 != a) wrong := wrong + 1;
};
println(wrong, " ", LOW /% -1, " ", LOW % -1, " ", -7 /% 2, " ", -7 % 2, " ", 7 % -2, " ", -6 / 2, " ", -7 / 2);
power := 1;
foreach (i : 1...2000) power := power * 3 % 1000000000000000000000007;
println(power);
foreach (i : -LOW - 2...-LOW) print(i % 10);
println(" ", 1 == true, " ", undef == false, " ", minus_infinity < LOW * LOW * LOW < plus_infinity);
