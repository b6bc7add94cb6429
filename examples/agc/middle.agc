// Finds the middle of two walls with no arithmetic: a signal three times as fast as
// another goes to the far wall and back, and the two meet half way.
use AGC;

machine := create_signal_machine {
  add_meta_signal("wall", 0);
  add_meta_signal("middle", 0) { color => Green; line_style => dashed; };
  add_meta_signal("slow", 1) { color => Blue; };
  add_meta_signal("fast", 3) { color => Red; };
  add_meta_signal("back", -3) { color => Red; };
  ["fast", "wall"] --> ["back", "wall"];
  ["slow", "back"] --> ["middle"];
};

run := machine.create_configuration { foreach (id : ["wall", "slow", "fast"]) id @ 0; "wall" @ 22/7; }.run();
run.until(plus_infinity);
println("date ", run.date, ": ", run.get_signal_list());
run.export("SVG", "middle.svg", { scale := 2; });
