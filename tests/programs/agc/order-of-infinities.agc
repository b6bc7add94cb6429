lo := minus_infinity; hi := plus_infinity; n := 0;
foreach (i : 1...5000) { if (lo < hi) n := n + 1; if (hi <= lo) n := 0; };
println(n);
