// A list grows in place only where nothing else can see it.
long := [];
foreach (i : 1...100000) long := long _ [i];
kept := long;
long := long _ 0 _ #long;
println(#kept, " ", #long, " ", long[100001]);
word := "a";
foreach (i : 1...3) { before := word; word := word _ i _ word; print(before, " "); };
println(word);
items := [1, 2];
foreach (item : items) items := items _ items;
println(items);
items[0] := items;
println(items[0][0][1], " ", items, " ", items == items);
