// The language alone: exact numbers, closures, and contexts as objects.
continued := (x) -> {
  .terms := [x /% 1];
  while (x % 1 != 0) { x := 1 / (x % 1); terms := terms _ x /% 1; };
  := terms;
};

// Newton's method for a square root, as an object with a method.
root := (n) -> {
  .guess := 1;
  .improve .= () -> guess := (guess + n / guess) / 2;
};

two := root(2);
foreach (turn : 1...4) println(two.improve(), " = ", continued(two.guess));
