// Loops and functions that run without contexts must mean what they mean with them.
total := 0;
add := (n) -> { total := total + n; };
foreach (i : 1...3000) { square := i * i; add(square % 7 - i /% 5); };
println(total, " ", square, " ", add(0));

// The same function, before and after a name that it assigns exists around it.
count := (n) -> { steps := 0; while (n != 1) { n := if (n % 2 == 0) n / 2 else 3 * n + 1; steps := steps + 1; }; := steps; };
println(count(27), " ", steps);
steps := "outer";
println(count(97), " ", steps);

// Two closures of one text, with a variable each, and two names for one variable.
counter := () -> { .n := 0; := () -> n := n + 1; };
a := counter(); b := counter(); same := a;
foreach (i : 1...2000) { a(); same(); b(); };
println(a(), " ", b());

// A function that is replaced while the loop runs, and a variable made on some paths only.
f := (x) -> x + 1; g := (x) -> x * 2; x := 0;
foreach (i : 1...6) { x := f(x); if (i == 3) f := g; };
foreach (i : 1...3) { if (i == 2) made := i; { made := 9; }; print(made, " "); };
println(x);

// A variable seen both by its name and as a member.
box := { n := 0; sum := 0; };
box.{ foreach (i : 1...4) { n := n + 1; sum := sum + box.n; }; };
foreach (i : 1...2) box.{ foreach (j : 1...2) { print(total < 0, " "); box.total := 1; }; };
println(box.sum);

// Operands are read from left to right, whatever is assigned between them.
order := (v) -> [v, v := v + 1, v + (v := 10), v < (v := 11) < v + 1];
println(order(1));
first_above := (list, limit) -> { foreach (item : list) if (limit < item) := item; };
println(first_above([1, 5, 9], 3), " ", first_above([], 3));
