// Copying the list at each step would take minutes.
c := { l := []; s := ""; };
rows := [[], [0]];
foreach (i : 1 ... 300000) { c.l := c.l _ [i]; c.s := c.s & "ab"; rows[0] := rows[0] _ [i] _ 0; };
println(#c.l _ #rows[0]);
kept := rows[1];
rows[1] := rows[1] _ [1];
println([kept, rows[1]]);
small := [[1], [2]];
small[0] := small[0] _ small;
println(small);
